/** The stream format's work on chunks, with WebCrypto. */
import { portablePrimitives, TAG_BYTES } from "../../../core/crypto/mod.ts";
import { portableEngine, type StreamEngine } from "../../../core/stream/mod.ts";

let nowhere: MessagePort | undefined;

/**
 * Core's `free` makes matters worse for a buffer that Chromium made: that keeps it, and no longer counts it towards
 * the next garbage collection. One that is posted to a closed port does go at once.
 */
function moveInto(chunk: Uint8Array, result: Uint8Array): void {
  chunk.set(result);
  if (!nowhere) (nowhere = new MessageChannel().port1).close();
  nowhere.postMessage(null, [result.buffer]);
}

export const browserEngine: StreamEngine = {
  async seal(key, nonce, chunk, aad) {
    moveInto(chunk, await portablePrimitives.gcmEncrypt(key, nonce, chunk.subarray(0, -TAG_BYTES), aad));
  },
  async open(key, nonce, chunk, aad) {
    const plaintext = await portablePrimitives.gcmDecrypt(key, nonce, chunk, aad);
    if (plaintext) moveInto(chunk, plaintext);
    return plaintext !== undefined;
  },
  sha256: portableEngine.sha256,
};
