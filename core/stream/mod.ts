/**
 * The stream format, for files of any size: docs/spec/stream-format.md. There is one reader and one writer.
 * The fast path differs only in the engine, source and sink that it gives them.
 *
 * @module
 */
export { armoring, unarmor } from "./armor.ts";
export { engineReleasing, portableEngine, type StreamEngine } from "./engine.ts";
export { DETECT_BYTES, isStream, peekHeader, readStreamHeader, type StreamHeader } from "./header.ts";
export {
  type ByteSink,
  type ByteSource,
  collector,
  DISCARD,
  fill,
  prepend,
  readWhole,
  sourceOfBytes,
  sourceOfPieces,
  sourceOfStream,
} from "./io.ts";
export { openBody } from "./read.ts";
export { type BodyKey, locksOf, noSlotFor, unlockWithIdentity, unlockWithPassphrase } from "./slots.ts";
export { writeStream } from "./write.ts";
