/** Argon2id in WebAssembly, which is over twice as fast as in JavaScript. */
import setUp, { type computeHash } from "argon2id/lib/setup.js";
import plain from "argon2id/dist/no-simd.wasm" with { type: "bytes" };
import simd from "argon2id/dist/simd.wasm" with { type: "bytes" };
import { KEY_BYTES, portablePrimitives, type Primitives } from "../../../core/crypto/mod.ts";
import { toHex } from "../../../core/text/mod.ts";

const PREPARED_MS = 2 * 60_000;

interface Instance {
  readonly hash: computeHash;
  readonly memory: WebAssembly.Memory;
}

const compiled = new Map<Uint8Array, WebAssembly.Module>();
let prepared: Promise<Instance> | undefined;
let expiry: ReturnType<typeof setTimeout> | undefined;

/** RFC 9106, section 5.3. */
function givesKnownAnswer(hash: computeHash): boolean {
  const [password, salt, secret, ad] = [32, 16, 8, 12].map((size, at) => new Uint8Array(size).fill(at + 1));
  const tag = hash({ password, salt, secret, ad, memorySize: 32, passes: 3, parallelism: 4, tagLength: 32 });
  return toHex(tag) === "0d640df58d78766c08c037a34a8b53c9d01ef0452d75b65eb52520e96b01e659";
}

async function instantiate(): Promise<Instance> {
  let memory: WebAssembly.Memory;
  const loader = (code: Uint8Array) => async (imports: WebAssembly.Imports) => {
    memory = imports.env.memory as WebAssembly.Memory;
    const module = compiled.get(code) ?? await WebAssembly.compile(code as Uint8Array<ArrayBuffer>);
    compiled.set(code, module);
    return { module, instance: await WebAssembly.instantiate(module, imports) };
  };
  const hash = await setUp(loader(simd), loader(plain));
  if (!givesKnownAnswer(hash)) throw new Error("Argon2id gave a wrong answer");
  return { hash, memory: memory! };
}

/** For while a password is typed. Getting memory and optimized code from the browser is a third of a first hash. */
export function prepareArgon2(): void {
  prepared ??= instantiate().then(({ hash, memory }) => {
    const [password, salt] = [new Uint8Array(16), new Uint8Array(16)];
    new Uint8Array(memory.buffer).fill(0);
    hash({ password, salt, memorySize: 4096, passes: 3, parallelism: 1, tagLength: KEY_BYTES });
    return { hash, memory };
  });
  prepared.catch(() => {});
  clearTimeout(expiry);
  expiry = setTimeout(() => prepared = undefined, PREPARED_MS);
}

/** Each hash has memory of its own, which the browser can then take back. */
async function inWasm(...[password, salt, costs]: Parameters<Primitives["argon2id"]>): Promise<Uint8Array> {
  const instance = prepared ?? instantiate();
  prepared = undefined;
  const [{ hash, memory }, { memoryKiB, passes, lanes }] = [await instance, costs];
  try {
    return hash({ password, salt, memorySize: memoryKiB, passes, parallelism: lanes, tagLength: KEY_BYTES });
  } finally {
    // The package leaves the blocks, from which the key follows.
    new Uint8Array(memory.buffer).fill(0);
  }
}

/** The fallback is for browsers with WebAssembly turned off, and for the few inputs that the package refuses. */
export const argon2id: Primitives["argon2id"] = (...input) =>
  inWasm(...input).catch(() => portablePrimitives.argon2id(...input));
