/// <reference lib="dom" />
/** Finding QR codes in pixels. The decoder is loaded at first use, and yields to the page every few milliseconds. */
import { EbpError } from "../../../core/mod.ts";

/** The decoder's own limit. */
export const MAX_SIDE = 4096;
/** In degrees. The decoder misses dense codes that lie near a diagonal, so a miss is tried again turned. */
export const TURNS = [0, 45, 22, 67] as const;

export interface View {
  readonly scale: number;
  readonly turn: number;
  /** What lies outside a square of this side, around the middle, is cut off. */
  readonly side: number;
  /** For the decoder's further tries, in milliseconds. */
  readonly patience: number;
}

function pixelsOf(source: CanvasImageSource, width: number, height: number, view: View): ImageData {
  const { scale, turn, side } = view;
  const angle = turn * Math.PI / 180;
  const span = (along: number, across: number): number =>
    Math.min(side, Math.ceil(scale * (along * Math.cos(angle) + across * Math.sin(angle))));
  const canvas = Object.assign(document.createElement("canvas"), {
    width: span(width, height),
    height: span(height, width),
  });
  const pen = canvas.getContext("2d", { willReadFrequently: true })!;
  // What is transparent would read as black.
  pen.fillStyle = "#fff";
  pen.fillRect(0, 0, canvas.width, canvas.height);
  pen.imageSmoothingQuality = scale < 0.5 ? "medium" : "low";
  pen.imageSmoothingEnabled = turn !== 0 || !Number.isInteger(scale);
  pen.translate(canvas.width / 2, canvas.height / 2);
  pen.rotate(angle);
  pen.scale(scale, scale);
  pen.drawImage(source, -width / 2, -height / 2, width, height);
  const pixels = pen.getImageData(0, 0, canvas.width, canvas.height);
  // Safari counts a canvas against a limit until it is emptied.
  canvas.width = 0;
  return pixels;
}

/** The text of each QR code that can be read in this view of `source`. */
export async function codesIn(
  source: CanvasImageSource,
  { width, height }: { width: number; height: number },
  view: View,
): Promise<string[]> {
  const { decodeQRBatch } = await import("qr/decode.js").catch(() => {
    throw new EbpError("unavailable", "the reader for QR codes could not be loaded", "go online, and reload");
  });
  const pixels = pixelsOf(source, width, height, view);
  const [results] = await decodeQRBatch([pixels], {
    maxSize: { width: pixels.width, height: pixels.height },
    effort: Infinity,
    timeLimit: view.patience,
  });
  return results.filter((each) => typeof each === "string");
}
