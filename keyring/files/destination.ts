/** Where a file operation writes to. */
import { type ByteSink, EbpError } from "../../core/internal/mod.ts";
import type { Output } from "../output.ts";
import { ioError } from "../store/disk.ts";
import { unlessAborted, type Watch } from "./input.ts";

/** Disposing of a destination without committing it takes back whatever can be taken back. */
export interface Destination extends ByteSink, Disposable {
  /** Whether no one sees anything before `commit`. Only then may it hold content that is not yet verified. */
  readonly staged: boolean;
  commit(): Promise<void>;
}

/** An open file, pipe or device, which stays the caller's to close. `label` is for errors. */
export function destinationOfWriter(writer: Pick<Deno.FsFile, "write">, label: string): Destination {
  return {
    staged: false,
    async write(bytes) {
      try {
        for (let done = 0; done < bytes.length;) done += await writer.write(bytes.subarray(done));
      } catch (error) {
        throw ioError(error, "write", label);
      }
    },
    commit: () => Promise.resolve(),
    [Symbol.dispose]() {},
  };
}

/** A file that appears whole or not at all. */
export function destinationOfOutput(output: Output): Destination {
  return {
    ...destinationOfWriter(output.file, output.path),
    staged: output.staged,
    async commit() {
      // Gigabytes can take seconds to reach the disk. After this, the sync within `commit` has nothing to do.
      if (output.staged) {
        await output.file.sync().catch((error) => Promise.reject(ioError(error, "write", output.path)));
      }
      output.commit();
    },
    [Symbol.dispose]: () => output[Symbol.dispose](),
  };
}

/** A web stream, such as a download. It is closed on success and aborted otherwise, so that a part never passes for the whole. */
export function destinationOfStream(stream: WritableStream<Uint8Array>): Destination {
  const writer = stream.getWriter();
  const failed = (): never => {
    throw new EbpError("io", "cannot write the output: the reader has gone away");
  };
  return {
    staged: false,
    write: (bytes) => writer.write(bytes.slice()).catch(failed),
    commit: () => writer.close().catch(failed),
    [Symbol.dispose]: () =>
      void writer.abort(new EbpError("cut-off", "the output is incomplete")).catch(() => {}),
  };
}

/** `destination`, stopped by the signal. */
export function stoppable(destination: Destination, { signal }: Watch): Destination {
  return {
    staged: destination.staged,
    write: (bytes) => unlessAborted(signal, () => destination.write(bytes)),
    commit: () => unlessAborted(signal, () => destination.commit()),
    [Symbol.dispose]: () => destination[Symbol.dispose](),
  };
}
