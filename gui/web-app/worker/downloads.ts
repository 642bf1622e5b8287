/** Hands downloads to the page, one piece for each request, so that none piles up. */
import { concatBytes } from "@noble/hashes/utils.js";
import { EbpError } from "../../../core/mod.ts";
import { safeFileName } from "../../../core/text/mod.ts";
import type { Download } from "../../local-backend/operations/downloads.ts";
import type { Services } from "../../local-backend/operations/operation.ts";
import type { InputOf, ReplyOf } from "./protocol.ts";

/** A download that moves is work under way, which a hidden page's lock waits for. One that is paused is not. */
const MOVING_MS = 5000;
const PIECE_BYTES = 512 * 1024;

interface Taken {
  readonly download: Download;
  reader?: ReadableStreamDefaultReader<Uint8Array>;
  left: number;
}

interface DownloadReader {
  take(input: InputOf<"take">): ReplyOf<"take">;
  pull(input: InputOf<"pull">): Promise<ReplyOf<"pull">>;
  drop(input: InputOf<"drop">): void;
  /** For a lock, which no download outlasts. */
  dropAll(): void;
}

const stopped = (): EbpError =>
  new EbpError(
    "cut-off",
    "saving stopped before the end, as EBP was locked or the file has changed",
    "try again",
  );

function streamOf(content: ReturnType<Download["open"]>): ReadableStream<Uint8Array> {
  return content instanceof Uint8Array ? new Blob([content]).stream() : content;
}

/** Each piece costs a trip through two processes, so small ones are joined. It is empty at the end. */
async function nextPiece(reader: ReadableStreamDefaultReader<Uint8Array>): Promise<Uint8Array<ArrayBuffer>> {
  const parts: Uint8Array[] = [];
  for (let size = 0; size < PIECE_BYTES;) {
    const { value } = await reader.read();
    if (!value) break;
    parts.push(value);
    size += value.length;
  }
  return (parts.length === 1 ? parts[0] : concatBytes(...parts)) as Uint8Array<ArrayBuffer>;
}

export function downloadReader({ downloads, vault }: Services): DownloadReader {
  const taken = new Map<string, Taken>();

  function moved(): void {
    const work = vault.hold();
    setTimeout(() => work[Symbol.dispose](), MOVING_MS);
  }

  function drop({ url }: InputOf<"drop">): void {
    taken.get(url)?.reader?.cancel().catch(() => {});
    taken.delete(url);
  }

  return {
    take({ url }) {
      const download = downloads.take(url.slice(url.lastIndexOf("/") + 1));
      if (!download) throw new EbpError("not-found", "this download has expired", "save the file again");
      taken.set(url, { download, left: download.size });
      return { name: safeFileName(download.name), size: download.size };
    },
    async pull(input) {
      const each = taken.get(input.url);
      if (!each) throw stopped();
      moved();
      const piece = await nextPiece(each.reader ??= streamOf(each.download.open()).getReader());
      each.left -= piece.length;
      if (piece.length > 0 && each.left >= 0) return piece;
      drop(input);
      // A download that fails just ends, short of its size.
      if (each.left !== 0) throw stopped();
      return null;
    },
    drop,
    dropAll: () => [...taken.keys()].forEach((url) => drop({ url })),
  };
}
