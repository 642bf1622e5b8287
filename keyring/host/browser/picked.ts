/** Reading a file that the user has picked, in pieces and without a copy. */
import { EbpError } from "../../../core/mod.ts";
import { free } from "../../../core/crypto/mod.ts";
import { portableEngine } from "../../../core/stream/mod.ts";
import { toHex } from "../../../core/text/mod.ts";
import type { OpenFile } from "../host.ts";

const PIECE_BYTES = 1024 * 1024;

const unreadable = (): EbpError =>
  new EbpError("io", "the file cannot be read: it has changed or moved, or is a folder", "choose it again");

/**
 * With `steady`, reading the same place again gives the same bytes, or fails. Browsers do not promise that: at best
 * they compare the file's time. So each piece's hash is kept from its first reading.
 */
export function openPicked(blob: Blob, { steady = false } = {}): Pick<OpenFile, "read" | "seek" | "close"> {
  const hashes: string[] = [];
  /** The piece that is being read, and the next, which is fetched meanwhile. */
  const pieces = new Map<number, Promise<Uint8Array>>();
  let position = 0;

  async function load(index: number): Promise<Uint8Array> {
    const part = blob.slice(index * PIECE_BYTES, (index + 1) * PIECE_BYTES);
    const bytes = await part.arrayBuffer().then((buffer) => new Uint8Array(buffer), () => undefined);
    if (bytes?.length !== part.size) throw unreadable();
    if (!steady) return bytes;
    const hash = toHex(await portableEngine.sha256(bytes));
    if ((hashes[index] ??= hash) !== hash) throw unreadable();
    return bytes;
  }

  function keepOnly(...wanted: number[]): void {
    for (const [index, piece] of pieces) {
      if (!wanted.includes(index)) pieces.delete(index), piece.then(free, () => {});
    }
    for (const index of wanted.filter((each) => !pieces.has(each) && each * PIECE_BYTES < blob.size)) {
      pieces.set(index, load(index)).get(index)!.catch(() => {});
    }
  }

  return {
    async read(into) {
      if (position >= blob.size) return null;
      const [index, start] = [Math.floor(position / PIECE_BYTES), position % PIECE_BYTES];
      keepOnly(index, index + 1);
      const bytes = (await pieces.get(index)!).subarray(start, start + into.length);
      into.set(bytes);
      position += bytes.length;
      return bytes.length;
    },
    seek: (offset) => Promise.resolve(position = offset),
    close: () => keepOnly(),
  };
}
