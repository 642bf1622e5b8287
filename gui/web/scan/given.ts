import { EbpError, isFingerprint } from "../../../core/mod.ts";
import { mentionsFrames } from "../../../core/frames/mod.ts";
import { readPictures } from "./picture.ts";
import { startScan } from "./request.ts";

/** So many are looked at first, as a picture without a code takes longest. */
const SAMPLE = 2;

/** For pictures that may be of anything. The scanner opens only if they hold a code of EBP's. */
export async function scanGiven(pictures: readonly File[]): Promise<void> {
  const codes: string[] = [];
  await readPictures(pictures.slice(0, SAMPLE), (found) => codes.push(...found)).catch((error) => {
    if (!(error instanceof EbpError) || error.code === "unavailable") throw error;
  });
  if (codes.some((text) => mentionsFrames(text) || isFingerprint(text))) {
    return startScan({ codes, pictures: pictures.slice(SAMPLE) });
  }
  throw new EbpError(
    "not-ebp",
    "this picture was not made by EBP, and no QR code of an identity can be read in it",
    "if it shows one, take it again as a JPEG or a PNG: sharp, and from the front",
  );
}
