/** AES-256-GCM and SHA-256 from the system's libcrypto. Large inputs are handled on the runtime's thread pool. */
import { EbpError } from "../../../core/mod.ts";
import { KEY_BYTES, NONCE_BYTES, TAG_BYTES } from "../../../core/crypto/mod.ts";
import type { StreamEngine } from "../../../core/stream/mod.ts";
import { encrypts, hashes } from "./known-answers.ts";
import type { AsyncHasher } from "../host.ts";

/** Absolute paths only: a bare name would be looked up in places that the user or a download can write to. */
function places(): string[] {
  // The unversioned libcrypto.dylib aborts the process that loads it.
  if (Deno.build.os === "darwin") return ["/usr/lib/libcrypto.46.dylib", "/usr/lib/libcrypto.44.dylib"];
  if (Deno.build.os !== "linux") return [];
  const multiarch = `${Deno.build.arch}-linux-gnu`;
  return ["libcrypto.so.3", "libcrypto.so.1.1"].flatMap((name) =>
    [`/usr/lib/${multiarch}`, `/lib/${multiarch}`, "/usr/lib64", "/lib64", "/usr/lib"]
      .map((folder) => `${folder}/${name}`)
  );
}

const cipherUpdate = { parameters: ["pointer", "buffer", "buffer", "buffer", "i32"], result: "i32" } as const;
const hashUpdate = { parameters: ["buffer", "buffer", "usize"], result: "i32" } as const;
const CIPHER_SYMBOLS = {
  EVP_aes_256_gcm: { parameters: [], result: "pointer" },
  EVP_CIPHER_CTX_new: { parameters: [], result: "pointer" },
  EVP_CIPHER_CTX_free: { parameters: ["pointer"], result: "void" },
  EVP_CIPHER_CTX_ctrl: { parameters: ["pointer", "i32", "i32", "buffer"], result: "i32" },
  EVP_CipherInit_ex: {
    parameters: ["pointer", "pointer", "pointer", "buffer", "buffer", "i32"],
    result: "i32",
  },
  EVP_CipherUpdate: cipherUpdate,
  cipherUpdateOffThread: { ...cipherUpdate, name: "EVP_CipherUpdate", nonblocking: true },
  EVP_CipherFinal_ex: { parameters: ["pointer", "buffer", "buffer"], result: "i32" },
} as const;
/** Unlike an EVP_MD_CTX, this state lives in our own memory, so a hasher that is dropped leaks nothing. */
const HASH_SYMBOLS = {
  SHA256_Init: { parameters: ["buffer"], result: "i32" },
  SHA256_Update: hashUpdate,
  hashUpdateOffThread: { ...hashUpdate, name: "SHA256_Update", nonblocking: true },
  SHA256_Final: { parameters: ["buffer", "buffer"], result: "i32" },
} as const;

type Calls<Symbols extends Deno.ForeignLibraryInterface> = Deno.DynamicLibrary<Symbols>["symbols"];
type Bytes = Uint8Array<ArrayBuffer>;

const GET_TAG = 0x10;
const SET_TAG = 0x11;
/** A SHA256_CTX has 112 bytes. */
const HASH_STATE_BYTES = 256;
/** Below this, handing work to another thread takes longer than doing it. */
const OFF_THREAD_BYTES = 64 * 1024;
/** Up to this, the work holds up the event loop for less than a millisecond. */
const BRIEF_BYTES = 1024 * 1024;
const MAX_INT = 2 ** 31 - 1;

type GcmInput = Parameters<StreamEngine["seal"]>;

/** One run of AES-GCM: either update, then `finish`, which tells whether the tag holds. */
interface GcmJob extends Disposable {
  update(): void;
  updateOffThread(): Promise<void>;
  finish(): boolean;
}

function check(status: number): void {
  if (status !== 1) throw new EbpError("internal", "libcrypto failed", "try again with EBP_PORTABLE=1");
}

/** Keeps buffers from the garbage collector while another thread uses them. */
const lent = new Set<readonly Uint8Array[]>();

/** With every core taken, this thread does a chunk itself, while it is still in the cache. */
function goesOffThread({ length }: Uint8Array): boolean {
  return length > BRIEF_BYTES || (length >= OFF_THREAD_BYTES && lent.size < navigator.hardwareConcurrency);
}

async function lending(buffers: readonly Uint8Array[], call: Promise<number>): Promise<void> {
  lent.add(buffers);
  check(await call.finally(() => lent.delete(buffers)));
}

/** SHA-256 alone, which every command needs. It is ready in a third of the time that the cipher takes. */
export class LibcryptoHash {
  readonly #c: Calls<typeof HASH_SYMBOLS>;

  constructor(readonly path: string) {
    this.#c = Deno.dlopen(path, HASH_SYMBOLS).symbols;
  }

  createSha256(): AsyncHasher {
    const [c, state] = [this.#c, new Uint8Array(HASH_STATE_BYTES)];
    check(c.SHA256_Init(state));
    const update = (data: Uint8Array): void =>
      check(c.SHA256_Update(state, data as Bytes, BigInt(data.length)));
    return {
      update,
      async updateOffThread(data) {
        if (!goesOffThread(data)) return update(data);
        await lending([state, data], c.hashUpdateOffThread(state, data as Bytes, BigInt(data.length)));
      },
      digest() {
        const digest = new Uint8Array(32);
        check(c.SHA256_Final(digest, state));
        return digest;
      },
    };
  }

  async sha256(data: Uint8Array): Promise<Uint8Array> {
    const hasher = this.createSha256();
    await hasher.updateOffThread(data);
    return hasher.digest();
  }
}

export class Libcrypto extends LibcryptoHash implements StreamEngine {
  readonly #c: Calls<typeof CIPHER_SYMBOLS>;

  constructor(path: string) {
    super(path);
    this.#c = Deno.dlopen(path, CIPHER_SYMBOLS).symbols;
  }

  async seal(key: Uint8Array, nonce: Uint8Array, chunk: Uint8Array, aad: Uint8Array): Promise<void> {
    check(Number(await this.#gcm(true, key, nonce, chunk, aad)));
  }

  open(key: Uint8Array, nonce: Uint8Array, chunk: Uint8Array, aad: Uint8Array): Promise<boolean> {
    return this.#gcm(false, key, nonce, chunk, aad);
  }

  async #gcm(encrypt: boolean, ...[key, nonce, chunk, aad]: GcmInput): Promise<boolean> {
    using job = this.#start(encrypt, key, nonce, chunk, aad);
    if (job && goesOffThread(chunk.subarray(0, -TAG_BYTES))) await job.updateOffThread();
    else job?.update();
    return job?.finish() ?? false;
  }

  /** As `seal` or `open`, on this thread. */
  gcmSync(encrypt: boolean, ...input: GcmInput): boolean {
    using job = this.#start(encrypt, ...input);
    job?.update();
    return job?.finish() ?? false;
  }

  /** Undefined where the chunk has no room for a tag. */
  #start(encrypt: boolean, ...[key, nonce, chunk, aad]: GcmInput): GcmJob | undefined {
    // C would read past the end of a short buffer.
    if (
      key.length !== KEY_BYTES || nonce.length !== NONCE_BYTES || Math.max(chunk.length, aad.length) > MAX_INT
    ) {
      throw new EbpError("internal", "AES-GCM was given a key, nonce or text of the wrong length");
    }
    if (chunk.length < TAG_BYTES) return;
    const [text, tag] = [chunk.subarray(0, -TAG_BYTES) as Bytes, chunk.subarray(-TAG_BYTES) as Bytes];
    const [c, written] = [this.#c, new Uint8Array(4)];
    const context = c.EVP_CIPHER_CTX_new();
    check(Number(context !== null));
    function begin(): void {
      const cipher = c.EVP_aes_256_gcm();
      check(c.EVP_CipherInit_ex(context, cipher, null, key as Bytes, nonce as Bytes, Number(encrypt)));
      // An empty buffer may arrive as NULL, which GCM's update takes as the signal to finish.
      if (aad.length > 0) check(c.EVP_CipherUpdate(context, null, written, aad as Bytes, aad.length));
    }
    return {
      update() {
        begin();
        if (text.length > 0) check(c.EVP_CipherUpdate(context, text, written, text, text.length));
      },
      updateOffThread() {
        begin();
        return lending([text, written], c.cipherUpdateOffThread(context, text, written, text, text.length));
      },
      finish() {
        if (!encrypt) check(c.EVP_CIPHER_CTX_ctrl(context, SET_TAG, TAG_BYTES, tag));
        if (c.EVP_CipherFinal_ex(context, new Uint8Array(TAG_BYTES), written) !== 1) return false;
        if (encrypt) check(c.EVP_CIPHER_CTX_ctrl(context, GET_TAG, TAG_BYTES, tag));
        return true;
      },
      [Symbol.dispose]: () => c.EVP_CIPHER_CTX_free(context),
    };
  }
}

/** `EBP_PORTABLE=1` keeps every native library out of the process. No permission is ever asked for. */
export function mayLoadLibraries(): boolean {
  const granted = (permission: Deno.PermissionDescriptor): boolean =>
    Deno.permissions.querySync(permission).state === "granted";
  const portable = granted({ name: "env", variable: "EBP_PORTABLE" }) && Deno.env.get("EBP_PORTABLE") === "1";
  return !portable && granted({ name: "ffi" });
}

/** The first library that loads, and gives the answers that it should. */
function load<T>(Library: new (path: string) => T, isSound: (library: T) => boolean): T | undefined {
  if (!mayLoadLibraries()) return;
  for (const path of places()) {
    try {
      const library = new Library(path);
      if (isSound(library)) return library;
    } catch {
      // Not on this system, or built without one of the functions.
    }
  }
}

export const loadLibcryptoHash = (): LibcryptoHash | undefined => load(LibcryptoHash, hashes);

export const loadLibcrypto = (): Libcrypto | undefined =>
  load(Libcrypto, (library) => hashes(library) && encrypts(library));
