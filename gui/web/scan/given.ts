import { EbpError, isFingerprint } from "../../../core/mod.ts";
import { mentionsFrames } from "../../../core/frames/mod.ts";
import { readPictures } from "./picture.ts";
import { startScan } from "./request.ts";

/** For pictures that may be of anything. The scanner opens only if they hold a code of EBP's. */
export async function scanGiven(pictures: readonly File[]): Promise<void> {
  const codes: string[] = [];
  await readPictures(pictures, (found) => codes.push(...found)).catch((error) => {
    if (codes.length === 0 && error.code !== "not-ebp") throw error;
  });
  if (codes.some((text) => mentionsFrames(text) || isFingerprint(text))) return startScan({ codes });
  throw new EbpError(
    "not-ebp",
    "this picture was not made by EBP, and no QR code of an identity can be read in it",
    "if it shows one, take it again: sharp, and from the front",
  );
}
