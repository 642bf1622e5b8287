/** One look at everyone in the store: own identities, contacts, and what the ledger adds. */
import { EbpError, mergeIdentities, type PublicIdentity } from "../../core/mod.ts";
import { attempt, groupBy } from "../../core/base/mod.ts";
import { isRevocationLost, type Link, publicIdentity, verifyAhead } from "../../core/identity/mod.ts";
import { quote } from "../../core/text/mod.ts";
import type { Known, Relative } from "../../core/trust/mod.ts";
import { loadContact } from "./contact-file.ts";
import { type ContactIndex, loadContactIndex, loadContactIndexNow, loadListed } from "./contact-index.ts";
import { loadRoster, type Roster } from "./contact-roster.ts";
import { identityNames, identityPath, inspectIdentity, statedFingerprint } from "./identity-file.ts";
import type { Keyring } from "./keyring.ts";
import { loadLedger } from "./known-file.ts";
import { loadReferenceLinks, referenceLinksOf } from "./link-files.ts";
import { loadState, selectedName } from "./state-file.ts";

export interface OwnEntry {
  readonly name: string;
  readonly fingerprint: string;
}

/** Made for one operation, and stale after a change. */
export interface Book extends ContactIndex {
  readonly keyring: Keyring;
  readonly own: readonly OwnEntry[];
  /** Everything known about a whole fingerprint, from every file that speaks of it. It is core's `Directory`. */
  find(fingerprint: string): Known | undefined;
  /** Holds at least every contact with this name or whole fingerprint, and may be much cheaper than all of them. */
  about(key: string): ContactIndex;
  /** Makes it quicker to `find` whoever has this name or fingerprint. */
  prepare(key: string): Promise<void>;
}

export function ownEntries(keyring: Keyring): OwnEntry[] {
  return identityNames(keyring).flatMap((name) => {
    const fingerprint = statedFingerprint(keyring, name);
    return fingerprint ? { name, fingerprint } : [];
  });
}

/** Without the password nothing else vouches for the public part, and an export must not lack a record unnoticed. */
function loadOwn(keyring: Keyring, name: string): PublicIdentity {
  const { locked, faults } = inspectIdentity(keyring, name);
  for (const { kind, error } of faults) {
    const message = `${quote(identityPath(keyring, name))} is damaged: ${error.message}`;
    if (kind === "statement" || isRevocationLost(locked)) {
      throw new EbpError("damaged", message, 'restore a backup with "ebp restore"');
    }
    keyring.warn(`left out a record: ${message}`);
  }
  return locked;
}

/** What the identity files, the contacts and the ledger say of a fingerprint. The ledger comes first: it has the pin. */
function viewsOf(
  { keyring, own }: Pick<Book, "keyring" | "own">,
  contacts: readonly OwnEntry[],
  fingerprint: string,
): { views: PublicIdentity[]; name?: string } {
  const named = [
    ...own.filter((entry) => entry.fingerprint === fingerprint).map(({ name }) => ({
      name,
      identity: loadOwn(keyring, name),
    })),
    ...contacts.map(({ name }) => ({ name, identity: loadContact(keyring, name)?.identity })),
  ].filter(({ identity }) => identity?.fingerprint === fingerprint);
  const views = [loadLedger(keyring, fingerprint), ...named].flatMap((each) => each?.identity ?? []);
  return { views, name: named[0]?.name };
}

const isMeant = (key: string) => (entry: OwnEntry): boolean =>
  entry.name === key || entry.fingerprint === key;

/** With a roster, `all` is called only if the operation turns out to need it. */
function bookOf(keyring: Keyring, all: () => ContactIndex, roster?: Roster): Book {
  const own = ownEntries(keyring);
  const [found, parts] = [new Map<string, Known | undefined>(), new Map<string, ContactIndex | undefined>()];
  let byFingerprint: Map<string, ContactIndex["contacts"]> | undefined;
  let referenceLinks: Link[] | undefined;

  /** Another program may have rewritten a file in place, so whom the roster lacks is looked for everywhere. */
  function part(key: string): ContactIndex | undefined {
    if (!roster || parts.has(key)) return parts.get(key);
    const listed = roster(key);
    const index = listed.length > 0 || own.some(isMeant(key)) ? loadListed(keyring, listed) : undefined;
    parts.set(key, index);
    return index;
  }

  function gather(fingerprint: string): Known | undefined {
    const few = part(fingerprint)?.contacts.filter((each) => each.fingerprint === fingerprint);
    const damage = !few && all().broken.find((each) => each.fingerprint === fingerprint);
    if (damage) throw damage.error;
    const contacts = few ??
      (byFingerprint ??= groupBy(all().contacts, (each) => each.fingerprint)).get(fingerprint);
    const { views: [first, ...rest], name } = viewsOf({ keyring, own }, contacts ?? [], fingerprint);
    if (!first) return;
    const checked = contacts?.find(({ notes }) => notes.checked)?.notes.checked || undefined;
    referenceLinks ??= loadReferenceLinks(keyring);
    const links = referenceLinksOf(keyring, first, referenceLinks);
    const identity = mergeIdentities(first, ...rest, publicIdentity(first, { links }));
    return { identity, trusted: name !== undefined, name, ...checked && { checked } };
  }

  return {
    get contacts() {
      return all().contacts;
    },
    get broken() {
      return all().broken;
    },
    get flawed() {
      return all().flawed;
    },
    keyring,
    own,
    about: (key) => part(key) ?? all(),
    find(fingerprint) {
      if (!found.has(fingerprint)) found.set(fingerprint, gather(fingerprint));
      return found.get(fingerprint);
    },
    async prepare(key) {
      const contacts = roster?.(key) ?? all().contacts.filter(isMeant(key));
      const fingerprint = (contacts.at(0) ?? own.find(isMeant(key)))?.fingerprint;
      if (!fingerprint || found.has(fingerprint)) return;
      await verifyAhead(() =>
        void viewsOf({ keyring: { ...keyring, warn() {} }, own }, contacts, fingerprint)
      );
    },
  };
}

/** `replacing` is a contact that is about to be written anew, whose damage then no longer counts. */
export async function openBook(keyring: Keyring, replacing?: string): Promise<Book> {
  // As in the reference, a damaged state file stops every operation.
  loadState(keyring);
  const loaded = await loadContactIndex(keyring);
  const index = { ...loaded, broken: loaded.broken.filter(({ name }) => name !== replacing) };
  return bookOf(keyring, () => index);
}

/**
 * For an operation that changes no contact. Of a large book it reads only those whom it comes to need. `asSelf` is for
 * one that uses the user's own identity.
 */
export async function glanceAtBook(keyring: Keyring, { asSelf = true } = {}): Promise<Book> {
  const roster = loadRoster(keyring);
  let index: ContactIndex | undefined;
  if (roster) loadState(keyring);
  const book = roster
    ? bookOf(keyring, () => index ??= loadContactIndexNow(keyring), roster)
    : await openBook(keyring);
  const name = asSelf && book.own.length > 0 && attempt(() => selectedName(keyring));
  if (name) await book.prepare(name);
  return book;
}

export const isOwn = (book: Book, fingerprint?: string): boolean =>
  book.own.some((own) => own.fingerprint === fingerprint);

/** A fingerprint with the user's name for it, if there is one. */
export const relativeOf = (book: Book, fingerprint: string): Relative => ({
  fingerprint,
  name: book.find(fingerprint)?.name,
});

/** An identity from outside the store, with all that the store knows about it. */
export function withKnowledge(book: Book, identity: PublicIdentity): PublicIdentity {
  const known = book.find(identity.fingerprint);
  return known ? mergeIdentities(known.identity, identity) : identity;
}
