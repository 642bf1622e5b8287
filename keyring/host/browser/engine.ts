/** The stream format's work on chunks, with WebCrypto. */
import { engineReleasing, type StreamEngine } from "../../../core/stream/mod.ts";

let nowhere: MessagePort | undefined;

/**
 * Core's `free` makes matters worse for a buffer that Chromium made: that keeps it, and no longer counts it towards
 * the next garbage collection. One that is posted to a closed port does go at once.
 */
export const browserEngine: StreamEngine = engineReleasing((result) => {
  if (!nowhere) (nowhere = new MessageChannel().port1).close();
  nowhere.postMessage(null, [result.buffer]);
});
