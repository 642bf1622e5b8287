/**
 * Encrypting, decrypting, signing and verifying files of any size, in constant memory and off the main thread.
 * An operation reads a {@link FileInput} and writes a {@link Destination}; each is made from an open file or from
 * a web stream.
 *
 * @module
 */
export { decryptFileTo, detectFormat, readDocument } from "./decrypt.ts";
export {
  type Destination,
  destinationOfOutput,
  destinationOfStream,
  destinationOfWriter,
} from "./destination.ts";
export { encryptFileTo, type FormatChoice } from "./encrypt.ts";
export { type FileInput, inputOfFile, inputOfStream, type Progress, readWhole } from "./input.ts";
export { signFileFrom, verifyFileFrom } from "./signature.ts";
