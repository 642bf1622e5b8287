/// <reference lib="dom" />
/** Asking the worker, and noticing when it is gone. */
import { EbpError } from "../../core/mod.ts";
import type { CallOptions } from "../web/lib/edition.ts";
import type { InputOf, Question, ReplyOf, ToPage, ToWorker } from "./worker/protocol.ts";

interface Waiting {
  resolve(reply: unknown): void;
  reject(error: EbpError): void;
  readonly onProgress?: CallOptions["onProgress"];
}

const cancelled = (): EbpError => new EbpError("cancelled", "cancelled");

export class WorkerLine {
  #waiting = new Map<number, Waiting>();
  #lastId = 0;
  #started = false;
  #failure?: EbpError;

  constructor(
    private readonly worker: Worker,
    private readonly onEvent: (event: "locked" | "erased") => void,
  ) {
    worker.addEventListener("message", ({ data }) => this.#hear(data));
    // Once it runs, a worker outlives its errors.
    worker.addEventListener(
      "error",
      () => this.#started || this.#fail("EBP could not start in this browser"),
    );
  }

  #hear(message: ToPage): void {
    if ("id" in message) {
      const waiting = this.#waiting.get(message.id);
      if (message.progress !== undefined) return waiting?.onProgress?.(message.progress);
      if (!message.error) return waiting?.resolve(message.reply);
      return waiting?.reject(new EbpError(message.error.code, message.error.message, message.error.hint));
    }
    if (message.event !== "started") return this.onEvent(message.event);
    this.#started = true;
    // No event tells of a worker's end, but its lock comes free.
    if (message.lock) {
      navigator.locks.request(message.lock, () => this.#fail("EBP has stopped")).catch(() => {});
    }
  }

  #fail(message: string): void {
    const failure = this.#failure = new EbpError("unavailable", message, "reload the page");
    this.worker.terminate();
    this.#waiting.forEach(({ reject }) => reject(failure));
  }

  #post(message: ToWorker): void {
    this.worker.postMessage(message);
  }

  async ask<Name extends Question>(
    question: Name,
    input: InputOf<Name>,
    { signal, onProgress }: CallOptions = {},
  ): Promise<ReplyOf<Name>> {
    if (signal?.aborted) throw cancelled();
    if (this.#failure) throw this.#failure;
    const [id, { promise, resolve, reject }] = [++this.#lastId, Promise.withResolvers<unknown>()];
    const cancel = (): void => (this.#post({ cancel: id }), reject(cancelled()));
    this.#waiting.set(id, { resolve, reject, onProgress });
    signal?.addEventListener("abort", cancel);
    try {
      this.#post({ id, question, input });
      return await promise as ReplyOf<Name>;
    } finally {
      this.#waiting.delete(id);
      signal?.removeEventListener("abort", cancel);
    }
  }
}
