/** Encrypted files that wait for the page. Plaintext never goes into one. */
import { EbpError } from "../../../core/mod.ts";
import {
  type Destination,
  destinationOfWriter,
  type FileInput,
  inputOfFile,
  ioError,
  type Keyring,
  type OpenFile,
  storePath,
} from "../../../keyring/mod.ts";
import type { SteadyFile } from "./operation.ts";

const LABEL = "a temporary file in ~/.ebp";

/** A file without a name, so nothing is left of it however EBP ends. It is in the store, as /tmp may be memory. */
export class Spool {
  size: number;
  #file: OpenFile;
  #closed = new AbortController();
  #turn: Promise<unknown> = Promise.resolve();

  /** With `steady`, it is full already, and takes no room. */
  constructor(keyring: Keyring, steady?: SteadyFile) {
    const write = (): Promise<number> => Promise.reject(new Error("the spool is full already"));
    this.size = steady?.size ?? 0;
    try {
      this.#file = steady ? { ...steady.file, write } : keyring.host.scratch(storePath(keyring, "gui"));
    } catch (error) {
      throw ioError(error, "create", LABEL);
    }
  }

  /** Aborted on closing. */
  get signal(): AbortSignal {
    return this.#closed.signal;
  }

  /** Readers share one position in the file, so they take turns. */
  #inTurn<T>(use: (file: OpenFile) => Promise<T>): Promise<T> {
    const result = this.#turn.then(() => {
      if (this.signal.aborted) throw new EbpError("cancelled", "cancelled");
      return use(this.#file);
    });
    this.#turn = result.catch(() => {});
    return result;
  }

  /** Where the host can tell, refuses what there is no room for before any work is done on it. */
  reserve(size: number): Promise<void> {
    return this.#inTurn(async (file) => await file.reserve?.(size));
  }

  /** For filling it, before anything reads. */
  destination(): Destination {
    return destinationOfWriter({
      write: (bytes) =>
        this.#inTurn(async (file) => {
          const count = await file.write(bytes);
          this.size += count;
          return count;
        }),
    }, LABEL);
  }

  input(name?: string): FileInput {
    let position = 0;
    const read = (into: Uint8Array): Promise<number | null> =>
      this.#inTurn(async (file) => {
        await file.seek(position, 0);
        const count = await file.read(into);
        position += count ?? 0;
        return count;
      });
    const seek = (offset: number): Promise<number> => Promise.resolve(position = offset);
    return inputOfFile({ read, seek }, LABEL, { name, size: this.size });
  }

  close(): void {
    if (this.signal.aborted) return;
    this.#closed.abort();
    this.#turn.then(() => this.#file.close());
  }
}
