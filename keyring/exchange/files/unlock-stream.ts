/** Finding the key that opens a stream, whose header names no one. */
import { EbpError, type Identity } from "../../../core/mod.ts";
import {
  type BodyKey,
  locksOf,
  noSlotFor,
  type StreamHeader,
  unlockWithIdentity,
  unlockWithPassphrase,
} from "../../../core/stream/mod.ts";
import { quote } from "../../../core/text/mod.ts";
import { atHandFirst, openerNames, unlockReader } from "../../identities/unlock.ts";
import type { Book } from "../../store/everyone.ts";

/** Asked again after a wrong one, until it gives undefined. */
export type AskPassphrase = (failures: number) => Promise<string | undefined>;

/** What `unlock` gives for the first passphrase that is not wrong. `failure` is for when none is given. */
export async function withPassphrase<Key>(
  ask: AskPassphrase | undefined,
  failure: EbpError,
  unlock: (passphrase: string) => Promise<Key>,
): Promise<Key> {
  for (let failures = 0;; failures++) {
    const passphrase = await ask?.(failures);
    if (passphrase === undefined) throw failure;
    try {
      return await unlock(passphrase);
    } catch (error) {
      if (!(error instanceof EbpError) || error.code !== "wrong-passphrase") throw error;
      // A phone's keyboard adds one after a word. Trying without it would leave an answer with the wrong passphrase.
      failure = passphrase === passphrase.trim()
        ? error
        : new EbpError(error.code, error.message, "it begins or ends with a space, so try it without");
    }
  }
}

/** What `unlock` gives for the first of these own identities that it is for. `failure` is for when there is none. */
export async function withOwnIdentity<Key>(
  book: Book,
  candidates: readonly string[],
  { code, message, hint }: EbpError,
  unlock: (identity: Identity) => Promise<Key | undefined>,
): Promise<{ key: Key; openedBy: string }> {
  const names = await atHandFirst(book.keyring, candidates);
  const locked = new Map<string, EbpError>();
  for (const name of names) {
    const identity = await unlockReader(book, name).catch((error) => {
      // One password from a file or variable may fit only some of the identities.
      if (!(error instanceof EbpError) || error.code === "cancelled") throw error;
      locked.set(name, error);
    });
    const key = identity && await unlock(identity);
    if (key) return { key, openedBy: name };
  }
  if (locked.size === names.length) throw locked.get(names[0]);
  const tried = names.filter((name) => !locked.has(name)).map(quote).join(", ");
  throw new EbpError(
    code,
    `${message}: it does not open with ${tried}`,
    locked.size === 0
      ? hint
      : `${
        [...locked.keys()].map(quote).join(", ")
      } could not be unlocked; try --identity NAME with its password`,
  );
}

export async function unlockStream(
  book: Book,
  header: StreamHeader,
  passphrase?: AskPassphrase,
): Promise<{ key: BodyKey; openedBy?: string }> {
  const [locks, failure] = [locksOf(header), noSlotFor(header)];
  if (locks.passphrase) {
    return { key: await withPassphrase(passphrase, failure, (each) => unlockWithPassphrase(header, each)) };
  }
  if (locks.recipients === 0) throw failure;
  return await withOwnIdentity(book, openerNames(book), failure, (each) => unlockWithIdentity(header, each));
}
