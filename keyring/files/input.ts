/** Where a file operation reads from, and how it is watched and stopped. */
import { type ByteSource, EbpError, fill, sourceOfStream } from "../../core/internal/mod.ts";
import { ioError } from "../store/disk.ts";

/** An operation reads its input once, and closes it. */
export interface FileInput extends ByteSource {
  readonly name?: string;
  /** Known for a regular file or an upload of stated length. It guides the format and the progress only. */
  readonly size?: number;
  /** Moves to a position. Without it, input that must be read twice is spooled. */
  seek?(offset: number): Promise<void>;
  close?(): void;
}

export interface Progress {
  readonly stage: "encrypting" | "decrypting" | "checking" | "hashing";
  /** Bytes of input. It starts anew with each stage. */
  readonly done: number;
  readonly total?: number;
}

export interface Watch {
  /** Ends the operation with the error `cancelled`, even while its input or output is stalled. */
  readonly signal?: AbortSignal;
  /** Called for each read, so it should be cheap. */
  readonly onProgress?: (progress: Progress) => void;
}

type About = Pick<FileInput, "name" | "size">;
type Readable = Pick<Deno.FsFile, "read"> & Partial<Pick<Deno.FsFile, "seek">>;

/** An open file or stdin, which stays the caller's to close. `size` marks a regular file; `label` is for errors. */
export function inputOfFile(file: Readable, label: string, { name, size }: About): FileInput {
  const failed = (error: unknown): never => {
    throw ioError(error, "read", label);
  };
  return {
    name,
    size,
    read: (into) => file.read(into).catch(failed),
    ...size !== undefined && file.seek &&
      { seek: async (offset) => void await file.seek!(offset, Deno.SeekMode.Start).catch(failed) },
  };
}

/** A web stream, such as an upload. Whatever the operation leaves unread is cancelled. */
export function inputOfStream(stream: ReadableStream<Uint8Array>, about: About = {}): FileInput {
  const { read, close } = sourceOfStream(stream);
  const failed = (error: unknown): never => {
    throw error instanceof EbpError ? error : new EbpError("io", "the input broke off", "try again");
  };
  return { ...about, close, read: (into) => read(into).catch(failed) };
}

/** What `start` gives, unless the signal comes first. */
export function unlessAborted<T>(signal: AbortSignal | undefined, start: () => Promise<T>): Promise<T> {
  if (!signal) return start();
  return new Promise((resolve, reject) => {
    const stop = (): void => reject(new EbpError("cancelled", "cancelled"));
    if (signal.aborted) return stop();
    signal.addEventListener("abort", stop);
    start().then(resolve, reject).finally(() => signal.removeEventListener("abort", stop));
  });
}

/** `source`, stopped by the signal. With `start`, its reads are reported as progress from there. */
export function watched(source: ByteSource, { signal, onProgress }: Watch, start?: Progress): ByteSource {
  let done = start?.done ?? 0;
  return {
    async read(into) {
      const count = await unlessAborted(signal, () => source.read(into));
      if (start && count) onProgress?.({ ...start, done: done += count });
      return count;
    },
  };
}

/** All of `source`. A known size over the limit is refused unread, and any other as soon as it passes it. */
export async function readWhole(
  source: ByteSource,
  size: number | undefined,
  limit: number,
  refusal: () => EbpError,
): Promise<Uint8Array> {
  if ((size ?? 0) > limit) throw refusal();
  let [buffer, length] = [new Uint8Array((size ?? 65535) + 1), 0];
  while ((length += await fill(source, buffer.subarray(length))) === buffer.length) {
    if (length > limit) throw refusal();
    const larger = new Uint8Array(Math.min(length * 2, limit + 1));
    larger.set(buffer);
    buffer = larger;
  }
  return buffer.subarray(0, length);
}
