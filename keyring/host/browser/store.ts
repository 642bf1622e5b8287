/** Keeps the mirror and the database in step, in any number of tabs. */
import { EbpError } from "../../../core/mod.ts";
import { randomHex } from "../../../core/crypto/mod.ts";
import type { StoreLock } from "../host.ts";
import { Database, type Head } from "./database.ts";
import { nameOf, noStorage, storageFailure } from "./errors.ts";
import { hasLocks, takeLock } from "./locks.ts";
import { Mirror, type StoredFile } from "./mirror.ts";

const LOCK = "ebp-store";
const [SLOW_MS, GIVE_UP_MS] = [2000, 60_000];

const ignore = (): void => {};

export class Store {
  readonly mirror = new Mirror();
  #database = new Database();
  #head?: Head;
  /** For each path that the mirror has ahead of the database, what the database has. */
  #unsaved = new Map<string, StoredFile | undefined>();
  #queue: Promise<unknown> = Promise.resolve();
  /** Set while this tab holds the lock, and settled when it lets go. */
  #held?: Promise<void>;

  constructor(private readonly onErased: () => void) {}

  /** Without locks, two tabs could undo each other's changes. */
  get #keepsNothing(): boolean {
    return !hasLocks() || this.#database.isDenied;
  }

  #inTurn(step: () => Promise<void>): Promise<void> {
    const done = this.#queue.then(step);
    this.#queue = done.catch(ignore);
    return done;
  }

  /** Undefined removes the file. */
  write(path: string, bytes: Uint8Array | undefined): void {
    if (this.#keepsNothing) throw noStorage();
    if (!this.#unsaved.has(path)) this.#unsaved.set(path, this.mirror.get(path));
    // A copy, also because IndexedDB would store the whole buffer of a view.
    this.mirror.set(path, bytes && { bytes: new Uint8Array(bytes), stamp: randomHex(8) });
    if (this.#unsaved.size === 1 && !this.#held) this.settle();
  }

  /** Takes note of what the database has. A later write of this tab's stays ahead of it. */
  #adopt(path: string, file: StoredFile | undefined): void {
    if (this.#unsaved.has(path)) this.#unsaved.set(path, file);
    else this.mirror.set(path, file);
  }

  async #load(): Promise<void> {
    const news = hasLocks() && await this.#database.newsSince(this.#head);
    if (!news) return;
    const isErased = this.#head && this.#head.id !== news.head?.id;
    if (isErased) this.#unsaved.clear();
    for (const path of this.mirror.paths()) if (!news.paths.has(path)) this.#adopt(path, undefined);
    for (const file of news.written) this.#adopt(file.path, file);
    this.#head = news.head;
    if (isErased) this.onErased();
  }

  async #commit(): Promise<void> {
    const before = this.#unsaved;
    if (before.size === 0) return;
    this.#unsaved = new Map();
    try {
      const changes = new Map([...before.keys()].map((path) => [path, this.mirror.get(path)]));
      const [head, seen] = [await this.#database.commit(this.#head, changes), this.#head?.revision ?? 0];
      // Where another tab has committed in between, that is still to be loaded.
      this.#head = { id: head.id, revision: head.revision === seen + 1 ? head.revision : seen };
    } catch (error) {
      before.forEach((file, path) => this.#adopt(path, file));
      throw error;
    }
  }

  /** Loads what other tabs have changed. */
  refresh(): Promise<void> {
    return this.#inTurn(async () => void (this.#held || await this.#load()));
  }

  /**
   * Done when all that was written so far is on the disk, or undone. It never fails: the lock's holder hears of a
   * failure from `commit`, and the keyring writes without the lock only what it can do without, such as caches.
   */
  async settle(): Promise<void> {
    if (this.#unsaved.size > 0) await this.#held;
    await this.#inTurn(async () => void (this.#held || await this.#commit())).catch(ignore);
  }

  async #acquire(onWait: () => void): Promise<() => void> {
    if (this.#keepsNothing) return ignore;
    const control = new AbortController();
    const timers = [setTimeout(onWait, SLOW_MS), setTimeout(() => control.abort(), GIVE_UP_MS)];
    try {
      return await takeLock(LOCK, control.signal);
    } catch (error) {
      if (nameOf(error) !== "AbortError") throw storageFailure(error, "write");
      throw new EbpError(
        "busy",
        "another tab of EBP is in the middle of a change",
        "close it, and try again",
      );
    } finally {
      timers.forEach(clearTimeout);
    }
  }

  /** Its holder sees every earlier change, and all that it writes is one transaction. */
  async lock(onWait: () => void): Promise<StoreLock> {
    const release = await this.#acquire(onWait);
    const { promise, resolve } = Promise.withResolvers<void>();
    await this.#inTurn(async () => {
      await this.#commit().catch(ignore);
      await this.#load();
      this.#held = promise;
    }).catch((error) => (release(), Promise.reject(error)));
    return {
      commit: () => this.#inTurn(() => this.#commit()),
      [Symbol.dispose]: () => {
        this.#held = undefined;
        resolve();
        this.settle().then(release);
      },
    };
  }
}
