/** Reading ciphertext twice, for a signed stream whose destination cannot take anything back. */
import { type ByteSource, EbpError } from "../../core/internal/mod.ts";
import { ioError } from "../store/disk.ts";
import { destinationOfWriter } from "./destination.ts";
import { type FileInput, inputOfFile } from "./input.ts";

const LABEL = "a temporary file";

interface Replay extends Disposable {
  readonly first: ByteSource;
  /** The same bytes again, once `first` has ended. */
  again(): Promise<ByteSource>;
}

/** The file has no name from the start, so nothing is left of it however the process ends. */
async function openSpool(): Promise<Deno.FsFile> {
  const path = await Deno.makeTempFile({ prefix: "ebp-" });
  try {
    return await Deno.open(path, { read: true, write: true });
  } finally {
    await Deno.remove(path);
  }
}

function noRoom(error: unknown): never {
  throw new EbpError(
    "io",
    ioError(error, "write", LABEL).message,
    "a signed stream waits there until it is checked; set TMPDIR to a folder with room, or write to a file with -o",
  );
}

/** `rest` is what remains of `input`, from `offset` on. */
export function replayOf(input: FileInput, rest: ByteSource, offset: number): Replay {
  if (input.seek) {
    return { first: rest, again: () => input.seek!(offset).then(() => input), [Symbol.dispose]() {} };
  }
  let spool: Promise<Deno.FsFile> | undefined;
  return {
    first: {
      async read(into) {
        const count = await rest.read(into);
        if (!count) return count;
        const file = await (spool ??= openSpool()).catch(noRoom);
        await destinationOfWriter(file, LABEL).write(into.subarray(0, count)).catch(noRoom);
        return count;
      },
    },
    async again() {
      // A stream that ends in its first chunk has left nothing to keep.
      if (!spool) return { read: () => Promise.resolve(null) };
      const copy = inputOfFile(await spool, LABEL, { size: 0 });
      await copy.seek!(0);
      return copy;
    },
    [Symbol.dispose]() {
      spool?.then((file) => file.close(), () => {});
      // A read that was abandoned may still return, and must not start another spool.
      (spool = Promise.reject(new EbpError("cancelled", "cancelled"))).catch(() => {});
    },
  };
}
