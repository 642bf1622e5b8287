import { MINUTE } from "../limits.ts";
import { Refusal } from "../refusal.ts";
import type { UpkeepStore, Window } from "../store/upkeep.ts";

/** Requests per minute and client. Routes that name the same counter share it. */
export interface Limit {
  readonly counter: string;
  readonly perMinute: number;
  /** Counted in the database, over all instances. Reads are counted by each instance, to stay cheap. */
  readonly shared: boolean;
}

const MOST_WINDOWS = 200_000;

export class RateLimiter {
  readonly #windows = new Map<string, Window>();

  constructor(private readonly store: UpkeepStore) {}

  async check({ counter, perMinute, shared }: Limit, client: string, now: number): Promise<void> {
    const own = `${counter} ${client}`;
    // With the table full, newcomers share one window: dropping an entry would reset a live one.
    const hasRoom = this.#windows.size < MOST_WINDOWS || this.#windows.has(own);
    const key = hasRoom || shared ? own : counter;
    let window = this.#windows.get(key);
    if (!window || window.endsAt <= now) window = { hits: 0, endsAt: now + MINUTE };
    // A client that is known to be over its limit costs the database nothing more.
    if (shared && window.hits <= perMinute) window = await this.store.hit(key, now, MINUTE);
    else window.hits++;
    if (hasRoom || !shared) this.#windows.set(key, window);
    if (window.hits <= perMinute) return;
    const seconds = Math.max(1, Math.ceil((window.endsAt - now) / 1000));
    throw new Refusal(429, "rate-limited", `too many requests; try again in ${seconds} s`, "", {
      "retry-after": String(seconds),
    });
  }

  sweep(now: number): void {
    for (const [key, { endsAt }] of this.#windows) if (endsAt <= now) this.#windows.delete(key);
  }
}
