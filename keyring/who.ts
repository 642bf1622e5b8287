/** Turning what the user typed for a recipient or sender into one identity. */
import { EbpError, isFingerprint, type PublicIdentity, type Trust } from "../core/mod.ts";
import {
  checkCount,
  checkRecipient,
  type Known,
  LIMITS,
  linkState,
  nameOf,
  quote,
  tidyPasted,
} from "../core/internal/mod.ts";
import { holderOf, ownWithAddress, parseAddress } from "./addresses.ts";
import { type Book, withKnowledge } from "./book.ts";
import { didYouMean } from "./store/names.ts";

/** A fingerprint as people paste it: in groups, in capitals, or with invisible characters. */
export function tidyFingerprint(text: string): string {
  return tidyPasted(text).replace(/\s+/g, "").toLowerCase();
}

function only(
  book: Book,
  matches: readonly { name: string; fingerprint: string }[],
  who: string,
): Known | undefined {
  const fingerprints = new Set(matches.map((match) => match.fingerprint));
  if (fingerprints.size > 1) {
    const list = matches.slice(0, 5).map(({ name, fingerprint }) => `${quote(name)} (${fingerprint})`).join(
      ", ",
    );
    throw new EbpError(
      "ambiguous",
      `${quote(who)} fits more than one identity: ${list}`,
      "give the whole fingerprint",
    );
  }
  const known = matches[0] && book.find(matches[0].fingerprint);
  return known && { ...known, name: matches[0].name };
}

function lookUp(book: Book, who: string): Known | undefined {
  const everyone = [...book.contacts, ...book.own];
  const digits = tidyFingerprint(who);
  // A whole fingerprint always means itself, whatever a contact may be called.
  if (isFingerprint(digits)) return book.find(digits);
  const broken = book.broken.find(({ name }) => name === who);
  if (broken) throw broken.error;
  const address = parseAddress(who);
  const holders = (address: string): Book["own"] => {
    const holder = holderOf(book, address);
    return holder ? [holder] : ownWithAddress(book, address);
  };
  const file = (): Known | undefined => {
    const identity = book.keyring.readPublicFile?.(who);
    return identity &&
      { ...book.find(identity.fingerprint), identity: withKnowledge(book, identity), trusted: true };
  };
  return only(book, everyone.filter(({ name }) => name.normalize() === who.normalize()), who) ??
    only(
      book,
      everyone.filter(({ fingerprint }) => /^ebp[ds]k1/.test(digits) && fingerprint.startsWith(digits)),
      who,
    ) ??
    (address ? only(book, holders(address), who) : undefined) ?? file();
}

/** `who` is a name, a fingerprint or its unambiguous start, an e-mail address or, in the CLI, a public identity file. */
export function findIdentity(book: Book, who: string): Known {
  const known = lookUp(book, who);
  if (known) return known;
  const digits = tidyFingerprint(who);
  const fetchIt = 'import their public identity, or use "ebp fetch"';
  if (/^ebp[ds]k1/.test(digits)) {
    const mistyped = digits.length >= 64 && !isFingerprint(digits);
    throw mistyped
      ? new EbpError(
        "invalid-argument",
        `${quote(who)} is not a valid fingerprint`,
        "check it for a typing mistake",
      )
      : new EbpError("not-found", `no contact has the fingerprint ${quote(who)}`, fetchIt);
  }
  if (parseAddress(who)) throw new EbpError("not-found", `no contact has the address ${quote(who)}`, fetchIt);
  if (book.keyring.readPublicFile && /[/\\]|\.json$/.test(who)) {
    throw new EbpError("not-found", `there is no file or contact ${quote(who)}`);
  }
  const names = [...book.contacts, ...book.own].map(({ name }) => name);
  throw new EbpError(
    "not-found",
    `no contact named ${quote(who)}`,
    didYouMean(who, names) ?? '"ebp contacts" lists them',
  );
}

/** Ending the link is how a master disowns a stolen key, which it cannot revoke. */
export function isDisowned(book: Book, child: PublicIdentity): boolean {
  const states = child.links.filter((link) => link.childFingerprint === child.fingerprint).map((link) => {
    const master = book.find(link.masterFingerprint)?.identity;
    return master && linkState(link, master, child, book.keyring.now());
  });
  return states.includes("ended") && !states.includes("active");
}

/** The recipients, each checked under the name that the user knows it by, before any password is asked for. */
export function findRecipients(book: Book, whos: readonly string[], allowExpired = false): PublicIdentity[] {
  if (whos.length === 0) throw new EbpError("invalid-argument", "no recipient was given", "name one with -r");
  checkCount("recipients", whos.length, LIMITS.recipients);
  const found = whos.map((who) => findIdentity(book, who));
  for (const known of found) {
    checkRecipient(known.identity, { now: book.keyring.now(), allowExpired }, nameOf(known));
    if (isDisowned(book, known.identity)) {
      book.keyring.warn(
        `the link between ${nameOf(known)} and its master has ended; ask whether it is still in use`,
      );
    }
  }
  for (const { name, fingerprint, moved } of book.contacts) {
    if (!moved || !found.some(({ identity }) => identity.fingerprint === fingerprint)) continue;
    book.keyring.warn(
      `${quote(name)} has named a successor, which "ebp info NAME" shows; this goes to the old identity`,
    );
  }
  return [...new Map(found.map(({ identity }) => [identity.fingerprint, identity])).values()];
}

/** What the user will accept when opening something. */
export interface TrustOptions {
  /** Only this signer will do. As for {@link findIdentity}, but a whole fingerprint need not be known. */
  readonly sender?: string;
  readonly allow?: Trust["allow"];
}

export function trustOf(book: Book, { sender, allow }: TrustOptions = {}): Trust {
  const digits = tidyFingerprint(sender ?? "");
  const named = sender === undefined
    ? undefined
    : isFingerprint(digits)
    ? digits
    : findIdentity(book, sender).identity;
  return { contacts: book.find, sender: named, allow, now: book.keyring.now() };
}
