/** A simulated camera. A picture is `{ width, height, data }`, with one byte of grey for each pixel. */
import { Buffer } from "node:buffer";
import encodeQR from "qr";

/** A QR code as the page draws a frame, with `scale` pixels to a module. */
export function codeOf(text, scale = 6) {
  const rows = encodeQR(text, "raw", { ecc: "low", border: 4 });
  const side = rows.length * scale;
  const data = Uint8Array.from(
    { length: side * side },
    (_, at) => rows[Math.floor(at / side / scale)][Math.floor(at % side / scale)] ? 0 : 255,
  );
  return { width: side, height: side, data };
}

function blurred({ width, height, data }, sigma) {
  const reach = Math.ceil(3 * sigma);
  const bell = Array.from({ length: 2 * reach + 1 }, (_, at) => Math.exp(-(((at - reach) / sigma) ** 2) / 2));
  const total = bell.reduce((sum, each) => sum + each);
  for (const step of [1, width]) {
    const from = data;
    data = from.slice();
    for (let at = reach * step; at < width * height - reach * step; at++) {
      let sum = 0;
      for (let tap = -reach; tap <= reach; tap++) sum += bell[tap + reach] * from[at + tap * step];
      data[at] = sum / total;
    }
  }
  return data;
}

/**
 * `source` on a grey ground, `across` pixels wide when seen from the front. It is tilted away by `tilt` degrees, at
 * twice its width from the lens, and turned by `turn`. `blur` is a Gaussian's sigma in pixels. Contrast is lost, and
 * noise is added from `seed`.
 */
export function photograph(
  source,
  { width = 1280, height = 720, across = 600, tilt = 0, turn = 0, blur = 0.6, seed = 1 } = {},
) {
  const [cos, sin] = [Math.cos(turn * Math.PI / 180), Math.sin(turn * Math.PI / 180)];
  const [near, far] = [Math.cos(tilt * Math.PI / 180), Math.sin(tilt * Math.PI / 180) / (2 * across)];
  const zoom = source.width / across;
  const light = new Float32Array(width * height);
  for (let y = 0; y < height; y++) {
    for (let x = 0; x < width; x++) {
      for (let sample = 0; sample < 4; sample++) {
        const dx = x + (sample & 1) / 2 + 0.25 - width / 2, dy = y + (sample >> 1) / 2 + 0.25 - height / 2;
        const u = dx * cos + dy * sin, v = dy * cos - dx * sin;
        const along = u / (near - u * far);
        const column = Math.floor(along * zoom + source.width / 2);
        const row = Math.floor(v * (1 + along * far) * zoom + source.height / 2);
        const isInside = column >= 0 && column < source.width && row >= 0 && row < source.height;
        light[y * width + x] += (isInside ? source.data[row * source.width + column] : 90) / 4;
      }
    }
  }
  const soft = blur ? blurred({ width, height, data: light }, blur) : light;
  const data = new Uint8Array(soft.length);
  for (let at = 0; at < data.length; at++) {
    seed = Math.imul(seed, 1664525) + 1013904223 | 0;
    data[at] = 35 + soft[at] * 0.72 + (seed >> 24) / 16;
  }
  return { width, height, data };
}

/** A video for Chromium's `--use-file-for-fake-video-capture`, which plays it in a loop. */
export function writeVideo(path, pictures, perSecond = 5) {
  const [{ width, height }, bytes] = [pictures[0], (text) => new TextEncoder().encode(text)];
  Deno.writeFileSync(path, bytes(`YUV4MPEG2 W${width} H${height} F${perSecond}:1 Ip A1:1 C420jpeg\n`));
  const noColour = new Uint8Array(width * height / 2).fill(128);
  for (const { data } of pictures) {
    for (const part of [bytes("FRAME\n"), data, noColour]) Deno.writeFileSync(path, part, { append: true });
  }
}

/** The picture in an image file, by way of the browser that shows `page`. */
export async function pictureIn(page, bytes) {
  const { grey, ...size } = await page.evaluate(async (file) => {
    const image = await createImageBitmap(new Blob([Uint8Array.fromBase64(file)]));
    const { width, height } = image;
    const pen = new OffscreenCanvas(width, height).getContext("2d");
    pen.drawImage(image, 0, 0);
    const { data } = pen.getImageData(0, 0, width, height);
    return {
      width,
      height,
      grey: new Uint8Array(width * height).map((_, at) => data[4 * at + 1]).toBase64(),
    };
  }, bytes.toString("base64"));
  return { ...size, data: Uint8Array.fromBase64(grey) };
}

/** A JPEG with these pictures in rows of `columns`, enlarged by `zoom`. It is for `setInputFiles` or `drop`. */
export async function jpegOf(page, pictures, { columns = 3, zoom = 1, name = "photo.jpg" } = {}) {
  const file = await page.evaluate(async ({ pictures, columns, zoom }) => {
    const [width, height] = ["width", "height"].map((side) =>
      zoom * Math.max(...pictures.map((each) => each[side]))
    );
    const across = Math.min(columns, pictures.length);
    const sheet = new OffscreenCanvas(across * width, Math.ceil(pictures.length / across) * height);
    for (const [at, each] of pictures.entries()) {
      const pixels = new ImageData(each.width, each.height);
      const words = new Uint32Array(pixels.data.buffer);
      Uint8Array.fromBase64(each.data).forEach((grey, at) => words[at] = 0xff000000 | grey * 0x010101);
      const place = [
        at % across * width,
        Math.floor(at / across) * height,
        each.width * zoom,
        each.height * zoom,
      ];
      sheet.getContext("2d").drawImage(await createImageBitmap(pixels), ...place);
    }
    return (await (await sheet.convertToBlob({ type: "image/jpeg", quality: 0.85 })).bytes()).toBase64();
  }, { pictures: pictures.map((each) => ({ ...each, data: each.data.toBase64() })), columns, zoom });
  return { name, mimeType: "image/jpeg", buffer: Buffer.from(file, "base64") };
}
