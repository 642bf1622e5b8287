/** A folder on its way through the browser: up as its files end to end, and down as a ZIP or a tar archive. */
import type { ByteSink, ByteSource } from "../../../core/stream/mod.ts";
import { toUtf8 } from "../../../core/text/mod.ts";
import {
  archiveSink,
  type Destination,
  type FolderEntry,
  type FolderInput,
  type FolderListing,
  packFolder,
} from "../../../keyring/mod.ts";
import type { FolderContents, UploadedEntry } from "../../api/files.ts";

const MAX_LISTED = 200;
/** ZIP's own limits, without the extension that fflate does not write. */
const ZIP = { entries: 0xfffe, bytes: 0xfffffffe } as const;
/** An entry's local header, data descriptor and central header, without its name; and the archive's end. */
const [ZIP_ENTRY_BYTES, ZIP_END_BYTES] = [30 + 16 + 46, 22];
/** The dates that fflate takes, with a day's room for any time zone. */
const [EARLIEST, LATEST] = [Date.UTC(1980, 0, 2), Date.UTC(2099, 11, 30)];

function next(size: number, source: ByteSource): ByteSource {
  return {
    async read(into) {
      const count = size === 0 ? null : await source.read(into.subarray(0, Math.min(size, into.length)));
      size -= count ?? 0;
      return count;
    },
  };
}

export function folderOfUpload(
  name: string,
  entries: readonly UploadedEntry[],
  upload: ByteSource,
): FolderInput {
  return packFolder(
    name,
    entries.map(({ path, size, mtime }) => ({
      path,
      mtime,
      size: size ?? 0,
      source: size === undefined ? undefined : next(size, upload),
    })),
  );
}

function* below(listing: FolderListing): Generator<FolderEntry> {
  for (const entry of listing.entries()) if (entry.path) yield entry;
}

export function contentsOf(listing: FolderListing): FolderContents {
  const contents = { files: 0, size: 0, first: [] as FolderContents["first"][number][], more: 0 };
  for (const { path, kind, size } of below(listing)) {
    if (kind === "folder") continue;
    contents.files++;
    contents.size += size;
    if (contents.first.length < MAX_LISTED) contents.first.push({ path, size, link: kind !== "file" });
    else contents.more++;
  }
  return contents;
}

const zipName = (folder: string, { path, kind }: FolderEntry): string =>
  `${folder}/${path}${kind === "folder" ? "/" : ""}`;

/** The exact size of the folder as a ZIP file. Undefined if it has links or no entry, or is too large for one. */
export function zipSizeOf(folder: string, listing: FolderListing): number | undefined {
  if (listing.count === 1 || listing.count > ZIP.entries) return undefined;
  let total = ZIP_END_BYTES;
  for (const entry of below(listing)) {
    if (entry.kind !== "file" && entry.kind !== "folder") return undefined;
    total += ZIP_ENTRY_BYTES + 2 * toUtf8(zipName(folder, entry)).length + entry.size;
  }
  return total <= ZIP.bytes ? total : undefined;
}

export const loadZip = (): Promise<typeof import("fflate")> => import("fflate");

/** Takes a tar archive, and writes it to `to` as an uncompressed ZIP file. */
export async function zipping(folder: string, to: Destination): Promise<Destination> {
  const { Zip, ZipPassThrough } = await loadZip();
  const ready: Uint8Array[] = [];
  const zip = new Zip((error, piece) => {
    if (error) throw error;
    if (piece.length > 0) ready.push(piece);
  });
  async function flush(): Promise<void> {
    for (const piece of ready.splice(0)) await to.write(piece);
  }
  const archive = archiveSink((entry) => {
    const file = new ZipPassThrough(zipName(folder, entry));
    const mode = entry.kind === "folder" ? 0o40700 : entry.executable ? 0o100700 : 0o100600;
    const mtime = Math.min(Math.max(entry.mtime ?? EARLIEST, EARLIEST), LATEST);
    zip.add(Object.assign(file, { os: 3, attrs: mode * 2 ** 16, mtime }));
    const write: ByteSink["write"] = (bytes) => (file.push(bytes), flush());
    const end = (): Promise<void> => (file.push(new Uint8Array(), true), flush());
    return entry.kind === "folder" ? end() : { write, end };
  });
  return {
    ...to,
    write: archive.write,
    async commit() {
      await archive.end();
      zip.end();
      await flush();
      await to.commit();
    },
  };
}
