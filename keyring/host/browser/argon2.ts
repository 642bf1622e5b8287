/** Argon2id in WebAssembly, which is several times as fast as in JavaScript. */
import setUp, { type computeHash } from "argon2id/lib/setup.js";
import plain from "argon2id/dist/no-simd.wasm" with { type: "bytes" };
import simd from "argon2id/dist/simd.wasm" with { type: "bytes" };
import { KEY_BYTES, type Primitives } from "../../../core/crypto/mod.ts";
import { toHex } from "../../../core/text/mod.ts";

/** RFC 9106, section 5.3. */
function givesKnownAnswer(hash: computeHash): boolean {
  const [password, salt, secret, ad] = [32, 16, 8, 12].map((size, at) => new Uint8Array(size).fill(at + 1));
  const tag = hash({ password, salt, secret, ad, memorySize: 32, passes: 3, parallelism: 4, tagLength: 32 });
  return toHex(tag) === "0d640df58d78766c08c037a34a8b53c9d01ef0452d75b65eb52520e96b01e659";
}

/** Each hash has memory of its own, which the browser can then take back. It fails where WebAssembly cannot do it. */
export const wasmArgon2id: Primitives["argon2id"] = async (password, salt, { memoryKiB, passes, lanes }) => {
  let memory: WebAssembly.Memory | undefined;
  const loader = (code: Uint8Array) => (imports: WebAssembly.Imports) => {
    memory = imports.env.memory as WebAssembly.Memory;
    return WebAssembly.instantiate(code as Uint8Array<ArrayBuffer>, imports);
  };
  const hash = await setUp(loader(simd), loader(plain));
  try {
    if (!givesKnownAnswer(hash)) throw new Error("Argon2id gave a wrong answer");
    return hash({ password, salt, memorySize: memoryKiB, passes, parallelism: lanes, tagLength: KEY_BYTES });
  } finally {
    // The package leaves the blocks, from which the key follows.
    new Uint8Array(memory!.buffer).fill(0);
  }
};
