import { Refusal } from "../refusal.ts";

/** Counts the requests in progress. Deno's own shutdown would cut off those whose body is still arriving. */
export class Drain {
  #active = 0;
  #emptied?: PromiseWithResolvers<void>;

  /** Pair each call with {@link leave}, even one that throws. */
  enter(): void {
    this.#active++;
    if (!this.#emptied) return;
    throw new Refusal(503, "unavailable", "the server is shutting down", "try again in a moment", {
      "retry-after": "5",
    });
  }

  leave(): void {
    if (--this.#active === 0) this.#emptied?.resolve();
  }

  /** Refuses new requests, and resolves once the others have their answer. */
  start(): Promise<void> {
    this.#emptied ??= Promise.withResolvers();
    if (this.#active === 0) this.#emptied.resolve();
    return this.#emptied.promise;
  }
}
