/** Reading a file that the user has picked, in pieces and without a copy. */
import { EbpError } from "../../../core/mod.ts";
import { fill, portableEngine, sourceOfStream } from "../../../core/stream/mod.ts";
import { toHex } from "../../../core/text/mod.ts";
import type { OpenFile } from "../host.ts";

const PIECE_BYTES = 1024 * 1024;
/** The most that one stream is asked for, as a browser may read all of it ahead. */
const RUN_PIECES = 16;

type Bytes = Uint8Array<ArrayBuffer>;

interface Run {
  /** Fills `into`, or less of it at the end. Only the view that it gives can be used afterwards. */
  fill(into: Bytes): Promise<Bytes>;
  close(): void;
}

const unreadable = (): EbpError =>
  new EbpError("io", "the file cannot be read: it has changed or moved, or is a folder", "choose it again");

/** Into one buffer where the browser can. In Chromium, `arrayBuffer()` leaves garbage of twice the file's size. */
function runOf(blob: Blob): Run {
  const stream = blob.stream();
  let reader: ReadableStreamBYOBReader;
  try {
    reader = stream.getReader({ mode: "byob" });
  } catch {
    const source = sourceOfStream(stream);
    return { fill: async (into) => into.subarray(0, await fill(source, into)), close: source.close };
  }
  return {
    async fill({ buffer, length }) {
      let filled = 0;
      while (filled < length) {
        const { value, done } = await reader.read(new Uint8Array(buffer, filled, length - filled));
        [buffer, filled] = [value!.buffer, filled + value!.length];
        if (done) break;
      }
      return new Uint8Array(buffer, 0, filled);
    },
    close: () => void reader.cancel().catch(() => {}),
  };
}

/**
 * With `steady`, reading the same place again gives the same bytes, or fails. Browsers do not promise that: at best
 * they compare the file's time. So each piece's hash is kept from its first reading. It takes one call at a time.
 */
export function openPicked(blob: Blob, { steady = false } = {}): Pick<OpenFile, "read" | "seek" | "close"> {
  const hashes: string[] = [];
  /** `run` goes on after this piece. */
  let piece: { readonly index: number; readonly bytes: Bytes } | undefined;
  let run: Run | undefined;
  let position = 0;

  function close(): void {
    run?.close();
    run = piece = undefined;
  }

  async function load(index: number): Promise<Bytes> {
    const [last, start] = [piece, index * PIECE_BYTES];
    const length = Math.min(PIECE_BYTES, blob.size - start);
    if (last?.index !== index - 1 || index % RUN_PIECES === 0) close();
    run ??= runOf(blob.slice(start, (index - index % RUN_PIECES + RUN_PIECES) * PIECE_BYTES));
    const buffer = last?.bytes.buffer ?? new ArrayBuffer(Math.min(PIECE_BYTES, blob.size));
    const bytes = await run.fill(new Uint8Array(buffer, 0, length));
    const hash = steady ? toHex(await portableEngine.sha256(bytes)) : "";
    if (bytes.length < length || (hashes[index] ??= hash) !== hash) throw unreadable();
    piece = { index, bytes };
    return bytes;
  }

  return {
    async read(into) {
      if (position >= blob.size) return null;
      const [index, start] = [Math.floor(position / PIECE_BYTES), position % PIECE_BYTES];
      const whole = piece?.index === index
        ? piece.bytes
        : await load(index).catch(() => (close(), Promise.reject(unreadable())));
      const bytes = whole.subarray(start, start + into.length);
      into.set(bytes);
      position += bytes.length;
      return bytes.length;
    },
    seek: (offset) => Promise.resolve(position = offset),
    close,
  };
}
