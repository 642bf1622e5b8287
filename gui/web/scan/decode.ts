/// <reference lib="dom" />
/** Finding QR codes in pixels. The decoder is loaded at first use, and yields to the page every few milliseconds. */
import { EbpError } from "../../../core/mod.ts";

/** The decoder's own limit. */
export const MAX_SIDE = 4096;
/** In degrees. The decoder misses dense codes that lie near a diagonal, so a miss is tried again turned. */
export const TURNS = [0, 45, 22, 67] as const;

/** More is drawn in bands, with a break for the page after each. A camera's 1080p, which moves on, fits one. */
const BAND_PIXELS = 1920 * 1080;

export interface View {
  readonly scale: number;
  readonly turn: number;
  /** What lies outside a square of this side, around the middle, is cut off. */
  readonly side: number;
  /** For the decoder's further tries, in milliseconds. */
  readonly patience: number;
}

interface Size {
  readonly width: number;
  readonly height: number;
}

/** To stay quick, a turned look keeps to the middle, which is what the viewfinder shows. */
export function cameraView({ width, height }: Size, turn: number): View {
  const side = Math.min(MAX_SIDE, turn ? Math.round(1.2 * Math.min(width, height)) : Infinity);
  return { scale: 1, turn, side, patience: 80 };
}

async function pixelsOf(source: CanvasImageSource, { width, height }: Size, view: View): Promise<ImageData> {
  const { scale, turn, side } = view;
  const angle = turn * Math.PI / 180;
  const span = (along: number, across: number): number =>
    Math.min(side, Math.ceil(scale * (along * Math.cos(angle) + across * Math.sin(angle))));
  const pixels = new ImageData(span(width, height), span(height, width));
  const rows = Math.min(pixels.height, Math.ceil(BAND_PIXELS / pixels.width));
  const canvas = Object.assign(document.createElement("canvas"), { width: pixels.width, height: rows });
  const pen = canvas.getContext("2d", { willReadFrequently: true })!;
  // What is transparent would read as black.
  pen.fillStyle = "#fff";
  pen.imageSmoothingQuality = scale < 0.5 ? "medium" : "low";
  pen.imageSmoothingEnabled = turn !== 0 || !Number.isInteger(scale);
  for (let top = 0; top < pixels.height; top += rows) {
    if (top > 0) await new Promise((wake) => setTimeout(wake));
    pen.resetTransform();
    pen.fillRect(0, 0, canvas.width, rows);
    pen.translate(pixels.width / 2, pixels.height / 2 - top);
    pen.rotate(angle);
    pen.scale(scale, scale);
    pen.drawImage(source, -width / 2, -height / 2, width, height);
    const band = pen.getImageData(0, 0, pixels.width, Math.min(rows, pixels.height - top));
    pixels.data.set(band.data, 4 * top * pixels.width);
  }
  // Safari counts a canvas against a limit until it is emptied.
  canvas.width = 0;
  return pixels;
}

/** The text of each QR code that can be read in this view of `source`. */
export async function codesIn(
  source: CanvasImageSource,
  size: Size,
  view: View,
): Promise<string[]> {
  const { decodeQRBatch } = await import("qr/decode.js").catch(() => {
    throw new EbpError("unavailable", "the reader for QR codes could not be loaded", "go online, and reload");
  });
  const pixels = await pixelsOf(source, size, view);
  const [results] = await decodeQRBatch([pixels], {
    maxSize: { width: pixels.width, height: pixels.height },
    effort: Infinity,
    timeLimit: view.patience,
  });
  return results.filter((each) => typeof each === "string");
}
