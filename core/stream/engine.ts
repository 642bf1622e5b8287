/** The bulk work on chunks. It is asynchronous so that several chunks can be under way, on other threads. */
import { free } from "../crypto/memory.ts";
import { portablePrimitives, sha256, TAG_BYTES } from "../crypto/primitives.ts";

export interface StreamEngine {
  /** AES-256-GCM in place. `chunk` is the plaintext followed by room for the tag. */
  seal(key: Uint8Array, nonce: Uint8Array, chunk: Uint8Array, aad: Uint8Array): Promise<void>;
  /** The reverse. Where the result is false, what `chunk` then holds must not be used. */
  open(key: Uint8Array, nonce: Uint8Array, chunk: Uint8Array, aad: Uint8Array): Promise<boolean>;
  sha256(data: Uint8Array): Promise<Uint8Array>;
}

const SMALL_CHUNK_BYTES = 32 * 1024;
let primed = false;

/**
 * WebCrypto makes several copies of each chunk. glibc hands such blocks back to the system and faults them in
 * again, which takes three quarters of the time, until it has seen a larger one freed: see M_MMAP_THRESHOLD in
 * mallopt(3). The block is never touched, so elsewhere this costs nothing.
 */
function primeAllocator(): void {
  if (!primed) free(new Uint8Array(24 * 1024 * 1024));
  primed = true;
}

/** WebCrypto where present, else noble. `release` gets each result once that has been copied into its chunk. */
export function engineReleasing(release: (result: Uint8Array) => void): StreamEngine {
  function moveInto(chunk: Uint8Array, result: Uint8Array): void {
    chunk.set(result);
    release(result);
  }
  return {
    async seal(key, nonce, chunk, aad) {
      moveInto(chunk, await portablePrimitives.gcmEncrypt(key, nonce, chunk.subarray(0, -TAG_BYTES), aad));
    },
    async open(key, nonce, chunk, aad) {
      const plaintext = await portablePrimitives.gcmDecrypt(key, nonce, chunk, aad);
      if (plaintext) moveInto(chunk, plaintext);
      return plaintext !== undefined;
    },
    async sha256(data) {
      const digest = await crypto.subtle?.digest("SHA-256", data as Uint8Array<ArrayBuffer>);
      return digest ? new Uint8Array(digest) : sha256(data);
    },
  };
}

export const portableEngine: StreamEngine = /* @__PURE__ */ engineReleasing((result) => {
  if (result.length > SMALL_CHUNK_BYTES) primeAllocator();
  free(result);
});
