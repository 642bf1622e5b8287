/** Chunks under way at once: enough to keep reading, hashing, encrypting and writing busy. */
const DEPTH = 6;

/** Runs the work on several chunks at once and finishes them in order, in a ring of reused buffers. */
export class Pipeline {
  readonly #bufferBytes: number;
  readonly #ring: { readonly buffer: Uint8Array; done?: Promise<void> }[] = [];
  #at = -1;
  /** Never rejects. */
  #tail = Promise.resolve();
  #failure?: { readonly error: unknown };
  #interrupt?: (error: unknown) => void;

  constructor(bufferBytes: number) {
    this.#bufferBytes = bufferBytes;
  }

  /** The next buffer, once its last job has finished. It belongs to the jobs added until the next call. */
  async nextBuffer(): Promise<Uint8Array> {
    this.#at = (this.#at + 1) % DEPTH;
    const slot = this.#ring[this.#at] ??= { buffer: new Uint8Array(this.#bufferBytes) };
    await slot.done;
    if (this.#failure) throw this.#failure.error;
    return slot.buffer;
  }

  /** `finish` runs after that of every earlier job, and never after a failure. */
  add<T>(work: Promise<T>, finish: (result: T) => void | Promise<void>): void {
    this.#tail = Promise.allSettled([work, this.#tail]).then(async () => {
      if (!this.#failure) await finish(await work);
    }).catch((error) => {
      this.#failure = { error };
      this.#interrupt?.(error);
    });
    if (this.#at >= 0) this.#ring[this.#at].done = this.#tail;
  }

  /** Waits for input, but not beyond a job's failure: a pipe may stay silent for ever. */
  unlessFailed<T>(input: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      this.#interrupt = reject;
      input.then(resolve, reject);
      if (this.#failure) reject(this.#failure.error);
    });
  }

  async drain(): Promise<void> {
    await this.#tail;
    if (this.#failure) throw this.#failure.error;
  }

  /** Runs `feed` and then its jobs to their end. Of several failures, the earliest in the stream is thrown. */
  async run<T>(feed: () => Promise<T>): Promise<T> {
    try {
      return await feed();
    } finally {
      await this.drain();
    }
  }
}
