/**
 * Argon2id in WebAssembly: the reference implementation, with SIMD. The module imports nothing. The package's own
 * wrapper is not used, as it takes only strings, and cuts short those that are not ASCII.
 */
import code from "@phi-ag/argon2/argon2.wasm" with { type: "bytes" };
import { KEY_BYTES, portablePrimitives, type Primitives } from "../../../core/crypto/mod.ts";
import { toHex, toUtf8 } from "../../../core/text/mod.ts";

const [ARGON2ID, VERSION] = [2, 0x13];
const PREPARED_MS = 2 * 60_000;
/** Room for the 64 MiB that EBP's own files ask for. */
const PREPARED_BYTES = 65 * 1024 * 1024;

type Input = Parameters<Primitives["argon2id"]>;

interface Library {
  readonly memory: WebAssembly.Memory;
  _initialize(): void;
  malloc(size: number): number;
  free(pointer: number): void;
  /** As in argon2.h. Zero is success. */
  argon2_hash(...input: number[]): number;
}

let compiled: Promise<WebAssembly.Module> | undefined;
let prepared: Promise<Library> | undefined;
let expiry: ReturnType<typeof setTimeout> | undefined;

function hash(library: Library, ...[password, salt, { memoryKiB, passes, lanes }]: Input): Uint8Array {
  const heap = (): Uint8Array => new Uint8Array(library.memory.buffer);
  const [secret, salted, key] = [password, salt, new Uint8Array(KEY_BYTES)].map((bytes) => {
    const pointer = library.malloc(bytes.length);
    if (!pointer) throw new Error("Argon2id has no memory");
    heap().set(bytes, pointer);
    return [pointer, bytes.length];
  });
  const status = library.argon2_hash(
    passes,
    memoryKiB,
    lanes,
    ...secret,
    ...salted,
    ...key,
    0,
    0,
    ARGON2ID,
    VERSION,
  );
  if (status !== 0) throw new Error(`Argon2id failed with ${status}`);
  return heap().slice(key[0], key[0] + KEY_BYTES);
}

/** From the reference implementation's tests. */
function givesKnownAnswer(library: Library): boolean {
  const key = hash(library, toUtf8("password"), toUtf8("somesalt"), { memoryKiB: 256, passes: 2, lanes: 2 });
  return toHex(key) === "6d093c501fd5999645e0ea3bf620d7b8be7fd2db59c20d9fff9539da2bf57037";
}

async function instantiate(): Promise<Library> {
  const { exports } = await WebAssembly.instantiate(await (compiled ??= WebAssembly.compile(code)));
  const library = exports as unknown as Library;
  library._initialize();
  if (!givesKnownAnswer(library)) throw new Error("Argon2id gave a wrong answer");
  return library;
}

/** For while a password is typed. Getting memory and optimized code from the browser is a third of a first hash. */
export function prepareArgon2(): void {
  prepared ??= instantiate().then((library) => {
    const room = library.malloc(PREPARED_BYTES);
    if (room) new Uint8Array(library.memory.buffer, room, PREPARED_BYTES).fill(0);
    library.free(room);
    hash(library, new Uint8Array(8), new Uint8Array(8), { memoryKiB: 4096, passes: 3, lanes: 1 });
    return library;
  });
  prepared.catch(() => {});
  clearTimeout(expiry);
  expiry = setTimeout(() => prepared = undefined, PREPARED_MS);
}

/** Each hash has memory of its own, which is wiped, and which the browser can then take back. */
async function inWasm(...input: Input): Promise<Uint8Array> {
  const ready = prepared ?? instantiate();
  prepared = undefined;
  const library = await ready;
  try {
    return hash(library, ...input);
  } finally {
    new Uint8Array(library.memory.buffer).fill(0);
  }
}

/** The fallback is for browsers without SIMD, or with WebAssembly turned off. */
export const argon2id: Primitives["argon2id"] = (...input) =>
  inWasm(...input).catch(() => portablePrimitives.argon2id(...input));
