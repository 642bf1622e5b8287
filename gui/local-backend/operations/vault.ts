/** When keys are in memory: unlocking, the brake on guesses, and locking on demand, on idle, or when the user is away. */
import { EbpError } from "../../../core/mod.ts";
import { isUnlocked, type Keyring, lockAll, unlock } from "../../../keyring/mod.ts";
import { AWAY_LOCK_MINUTES } from "../../api/session.ts";
import { readSettings } from "./settings.ts";

const FREE_GUESSES = 3;
const LONGEST_WAIT_S = 60;
const MAX_WAITING = 32;
const MAX_TARGETS = 256;
const IDLE_CHECK_MS = 5000;

const lockedMeanwhile = (): EbpError => new EbpError("password-needed", "EBP was locked meanwhile");

/** A keyring that answers a request for a password with this one, once. */
export function withPassword(keyring: Keyring, password: string): Keyring {
  return { ...keyring, password: ({ failures }) => Promise.resolve(failures ? undefined : password) };
}

interface Brake {
  readonly count: number;
  readonly notBefore: number;
}

export class Vault {
  #lastUse: number;
  #busy = 0;
  #used = false;
  #awaySince?: number;
  /** The page was hidden for too long, and the lock waits only for work under way. */
  #overdue = false;
  #timer = setInterval(() => this.lockIfIdle(), IDLE_CHECK_MS);
  #wrong = new Map<string, Brake>();
  #queue: Promise<unknown> = Promise.resolve();
  #waiting = 0;

  constructor(private readonly keyring: Keyring, private readonly onLock: () => void) {
    this.#lastUse = keyring.now();
  }

  /** Puts off the idle lock until the result is disposed of, and counts the idle time from then. */
  hold(): Disposable {
    this.#busy++;
    return { [Symbol.dispose]: () => (this.#busy--, this.touch()) };
  }

  touch(): void {
    this.#lastUse = this.keyring.now();
    this.#used = true;
  }

  /** Since when the page has been hidden, or undefined once it shows. For a vault that serves one page alone. */
  setAway(since: number | undefined): void {
    this.lockIfIdle();
    this.#awaySince = since;
  }

  lock(): void {
    this.#used = this.#overdue = false;
    lockAll(this.keyring);
    this.onLock();
  }

  /** It goes by the clock, not by a timer, so that a laptop that has slept wakes up locked. */
  lockIfIdle(): void {
    // A clock that is set back must not keep the keys for that much longer.
    this.#lastUse = Math.min(this.#lastUse, this.keyring.now());
    const idle = this.keyring.now() - this.#lastUse;
    // Here too: the further the clock has moved either way, the less is known.
    const away = this.#awaySince === undefined ? 0 : Math.abs(this.keyring.now() - this.#awaySince);
    this.#overdue ||= (this.#used || this.#busy > 0) && away >= AWAY_LOCK_MINUTES * 60_000;
    if (!this.#used || this.#busy > 0) return;
    if (this.#overdue) return this.lock();
    if (idle < 60_000) return;
    if (idle >= readSettings(this.keyring).autoLockMinutes * 60_000) this.lock();
  }

  /** Checks the password even if the identity is unlocked, and leaves it unlocked. */
  async unlock(name: string, password: string): Promise<void> {
    const { keyring } = this;
    const { epoch } = keyring.session;
    await this.guess(name, async () => {
      // A session gives out what it holds for any password.
      const apart: Keyring = { ...keyring, session: { epoch: 0, unlocked: new Map() } };
      if (!isUnlocked(keyring, name)) await unlock(withPassword(keyring, password), name);
      else await unlock(withPassword(apart, password), name).finally(() => lockAll(apart));
      if (epoch !== keyring.session.epoch) throw lockedMeanwhile();
    });
  }

  /** Runs whatever tries a password for `target`: one at a time, and after three wrong ones, ever more rarely. */
  guess<T>(target: string, attempt: () => Promise<T>): Promise<T> {
    if (this.#waiting >= MAX_WAITING) {
      return Promise.reject(new EbpError("rate-limited", "too many passwords are being tried", "try again"));
    }
    const { epoch } = this.keyring.session;
    this.#waiting++;
    const result = this.#queue.then(() => this.#try(target, epoch, attempt)).finally(() => this.#waiting--);
    this.#queue = result.catch(() => {});
    return result;
  }

  async #try<T>(target: string, epoch: number, attempt: () => Promise<T>): Promise<T> {
    const { now, session } = this.keyring;
    if (epoch !== session.epoch) throw lockedMeanwhile();
    using _busy = this.hold();
    // Where file names ignore case, every spelling of a name is the same identity.
    const key = target.normalize().toLowerCase();
    const { count, notBefore } = this.#wrong.get(key) ?? { count: 0, notBefore: 0 };
    const wait = Math.ceil((notBefore - now()) / 1000);
    // A longer wait means that the clock was set back.
    if (wait > 0 && wait <= LONGEST_WAIT_S) {
      const hint = `try again in ${wait} second${wait === 1 ? "" : "s"}`;
      throw new EbpError("rate-limited", "there were too many wrong passwords", hint);
    }
    try {
      const result = await attempt();
      this.#wrong.delete(key);
      return result;
    } catch (error) {
      if (error instanceof EbpError && error.code === "wrong-password") {
        const seconds = count + 1 < FREE_GUESSES
          ? 0
          : Math.min(2 ** (count + 2 - FREE_GUESSES), LONGEST_WAIT_S);
        this.#remember(key, { count: count + 1, notBefore: now() + seconds * 1000 });
      }
      throw error;
    } finally {
      // An attempt of several steps may have begun one after the lock.
      if (epoch !== session.epoch && session.unlocked.size > 0) this.lock();
    }
  }

  /** In a full table, the target with the fewest wrong guesses makes room, so a flood of new ones frees no brake. */
  #remember(key: string, brake: Brake): void {
    if (!this.#wrong.has(key) && this.#wrong.size >= MAX_TARGETS) {
      this.#wrong.delete([...this.#wrong].reduce((a, b) => b[1].count < a[1].count ? b : a)[0]);
    }
    this.#wrong.set(key, brake);
  }

  close(): void {
    clearInterval(this.#timer);
    this.lock();
  }
}
