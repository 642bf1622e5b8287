/** Reading the QR codes in a photo or a screenshot. */
import { EbpError } from "../../../core/mod.ts";
import { checkCount, tooLarge } from "../../../core/base/mod.ts";
import { quote } from "../../../core/text/mod.ts";
import { readBytes } from "../lib/save.ts";
import { codesIn, MAX_SIDE, TURNS, type View } from "./decode.ts";

const MAX_BYTES = 64 * 1024 * 1024;
const MAX_PICTURES = 100;
const PATIENCE_MS = 500;
/** PNG, JPEG, GIF, BMP, WebP, and HEIC or AVIF. A name or a media type is often missing, or wrong. */
const PICTURE = /^(\x89PNG|\xff\xd8\xff|GIF8[79]a|BM.{4}\0{4}|RIFF.{4}WEBP|.{4}ftyp(hei[cx]|mif1|avif))/s;

const isPicture = async (file: Blob): Promise<boolean> =>
  PICTURE.test(String.fromCharCode(...await readBytes(file.slice(0, 12))));

export async function arePictures(files: readonly Blob[]): Promise<boolean> {
  for (const file of files) if (!await isPicture(file)) return false;
  return files.length > 0;
}

/** The likeliest first. A large photo reads best reduced, unless its codes are small in it. */
function viewsOf({ width, height }: ImageBitmap): View[] {
  const longest = Math.max(width, height);
  const [usual, full] = [2000, MAX_SIDE].map((side) => Math.min(1, side / longest));
  const other = longest > 1000 ? usual / 2 : 2;
  const upright = [...new Set([usual, full, other])].map((scale) => ({ scale, turn: 0 }));
  const turned = [usual, other].flatMap((scale) => TURNS.slice(1).map((turn) => ({ scale, turn })));
  return [...upright, ...turned].map((view) => ({ ...view, side: MAX_SIDE, patience: PATIENCE_MS }));
}

async function codesInPicture(file: File, signal?: AbortSignal): Promise<string[]> {
  if (file.size > MAX_BYTES) throw tooLarge(quote(file.name), MAX_BYTES);
  const picture = await createImageBitmap(file).catch(() => {
    const message = `${quote(file.name)} is not a picture that this browser can read`;
    throw new EbpError("unsupported", message, "use a JPEG or a PNG");
  });
  const found = new Set<string>();
  try {
    for (const view of viewsOf(picture)) {
      if (signal?.aborted) throw new EbpError("cancelled", "cancelled");
      const before = found.size;
      for (const text of await codesIn(picture, picture, view)) found.add(text);
      // A sheet of codes is worth every view, as each view may miss another.
      if (before === 1 && found.size === 1) break;
    }
  } finally {
    picture.close();
  }
  return [...found];
}

/** Hands on the codes of each picture in turn. One that gives none does not stop the others, and fails it at the end. */
export async function readPictures(
  files: readonly File[],
  take: (codes: readonly string[]) => void,
  signal?: AbortSignal,
): Promise<void> {
  checkCount("pictures", files.length, MAX_PICTURES);
  let failure: EbpError | undefined;
  for (const file of files) {
    const codes = await codesInPicture(file, signal).catch((error) => {
      if (!(error instanceof EbpError) || error.code === "cancelled") throw error;
      failure ??= error;
      return [];
    });
    if (codes.length > 0) take(codes);
    else {
      const hint = "take it sharp and from the front, with all of the code and its white border";
      failure ??= new EbpError("not-ebp", `no QR code can be read in ${quote(file.name)}`, hint);
    }
  }
  if (failure) throw failure;
}
