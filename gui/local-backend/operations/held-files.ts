/** The encrypted files that the backend keeps for the page, each under a random id, and for how long. */
import { EbpError } from "../../../core/mod.ts";
import { randomHex } from "../../../core/crypto/mod.ts";
import type { Destination, Keyring } from "../../../keyring/mod.ts";
import type { SteadyFile } from "./operation.ts";
import { Spool } from "./spool.ts";

const MAX_HELD = 8;
const HELD_MS = 30 * 60_000;
/** Longer than a download's ticket lasts. */
const RELEASED_MS = 2 * 60_000;

export interface Held {
  readonly id: string;
  readonly name: string;
  readonly spool: Spool;
  usedAt: number;
  /** How long it may lie unused. */
  keepMs: number;
  /** Whether a download of it has been offered. */
  offered?: boolean;
  /** The result of encrypting, which takes no secret to save and so outlasts a lock. */
  finished?: boolean;
  progress: number;
  /** What saving gives. */
  result?: { readonly name: string; readonly size: number; write(to: Destination): Promise<unknown> };
}

export class HeldFiles {
  #held = new Map<string, Held>();
  #sweeper = setInterval(
    () => this.dropAll((file) => this.keyring.now() - file.usedAt > file.keepMs),
    60_000,
  );

  constructor(private readonly keyring: Keyring) {}

  #drop(file: Held): void {
    this.#held.delete(file.id);
    file.spool.close();
  }

  dropAll(which: (file: Held) => boolean): void {
    this.#held.forEach((file) => which(file) && this.#drop(file));
  }

  /** Holds a new file if `filling` succeeds. The one that was used longest ago makes room. */
  async add<T>(name: string, filling: (file: Held) => Promise<T>, steady?: SteadyFile): Promise<T> {
    const all = [...this.#held.values()];
    if (all.length >= MAX_HELD) this.#drop(all.reduce((a, b) => b.usedAt < a.usedAt ? b : a));
    const spool = new Spool(this.keyring, steady);
    const file: Held = { id: randomHex(32), name, spool, usedAt: Infinity, keepMs: HELD_MS, progress: 0 };
    this.#held.set(file.id, file);
    try {
      return await filling(file);
    } catch (error) {
      this.#drop(file);
      throw error;
    } finally {
      file.usedAt = this.keyring.now();
    }
  }

  find(id: string): Held {
    const file = this.#held.get(id);
    if (!file) throw new EbpError("not-found", "EBP no longer holds this file", "choose it again");
    file.usedAt = this.keyring.now();
    return file;
  }

  progressOf(id: string): number {
    return this.#held.get(id)?.progress ?? 0;
  }

  release(id: string): void {
    const file = this.#held.get(id);
    if (file?.offered) file.keepMs = RELEASED_MS;
    else if (file) this.#drop(file);
  }

  close(): void {
    clearInterval(this.#sweeper);
    this.dropAll(() => true);
  }
}
