/** E-mail addresses: who holds one, and how far that is trusted. */
import { EbpError, type PublicIdentity } from "../core/mod.ts";
import {
  addressClaim,
  attempt,
  hashHex,
  isRevoked,
  namedBy,
  quote,
  tidyPasted,
} from "../core/internal/mod.ts";
import type { Book } from "./book.ts";
import type { ContactSummary } from "./store/contact-index.ts";

export const EMAIL = "email";
export const HASHED_EMAIL = "opaque::email";

/** The owner's own word, the key server's word, or the user's. */
export type AddressTrust = "claimed" | "verified" | "confirmed";

export interface AddressMatch {
  readonly address: string;
  readonly trust: AddressTrust;
  /** The identity shows only the address's hash. */
  readonly hashed: boolean;
  /** It is the user's own address, another contact held it first, or the user confirmed it for another. */
  readonly conflict: boolean;
}

/** The bare address in `Name <address>`, `mailto:address` or the address itself; undefined if there is none. */
export function parseAddress(text: string): string | undefined {
  const tidy = tidyPasted(text).toWellFormed();
  const address = /<([^<>]*)>$/.exec(tidy)?.[1].trim() ?? tidy.replace(/^mailto:/i, "");
  return /^[^\s@\p{Cc}]+@[^\s@/\\\p{Cc}]+$/u.test(address) ? address : undefined;
}

export function checkAddress(text: string): string {
  const address = parseAddress(text);
  if (!address) throw new EbpError("invalid-argument", `${quote(text)} is not an e-mail address`);
  return address;
}

export const sameAddress = (a: string | undefined, b: string): boolean =>
  a?.trim().toLowerCase() === b.toLowerCase();

/** Plain and hashed addresses compare by their hashes. */
export function addressHashes(details: ContactSummary["details"], confirmed?: string): string[] {
  const clear = [confirmed, details.find(({ path }) => path === EMAIL)?.value].flatMap((each) => each ?? []);
  const hashed = details.filter(({ path }) => path === HASHED_EMAIL).map(({ value }) => value);
  return [...clear.map((address) => hashHex(address.trim().toLowerCase())), ...hashed];
}

function isContested({ notes }: ContactSummary, address: string): boolean {
  return notes.contested.length > 0 &&
    [address, address.toLowerCase()].some((form) => notes.contested.includes(hashHex(form)));
}

/** The user's own identities that have the address. One that was revoked or rotated gives way to the others. */
export function ownWithAddress(book: Book, address: string): Book["own"] {
  const claims = book.own.flatMap((own) => {
    const identity = attempt(() => book.find(own.fingerprint)?.identity);
    if (!identity || !addressClaim(identity.details, address)) return [];
    return { own, retired: isRevoked(identity) || namedBy(identity, "successor").length > 0 };
  });
  return claims.filter(({ retired }) => !retired || claims.every((each) => each.retired)).map(({ own }) =>
    own
  );
}

/** Every contact with a claim to the address, and those among them who hold it. */
export function claimsTo(
  book: Book,
  address: string,
): { claimants: ContactSummary[]; holders: ContactSummary[] } {
  const confirmed = book.contacts.filter(({ notes }) => sameAddress(notes.email, address));
  const claimants = book.contacts.filter((contact) =>
    confirmed.includes(contact) || addressClaim(contact.details, address)
  );
  if (confirmed.length > 0) return { claimants, holders: confirmed };
  // No one takes the user's own address merely by claiming it.
  const own = claimants.length > 0 ? ownWithAddress(book, address) : [];
  const holds = (contact: ContactSummary): boolean =>
    own.length > 0
      ? own.some(({ fingerprint }) => fingerprint === contact.fingerprint)
      : !isContested(contact, address);
  return { claimants, holders: claimants.filter(holds) };
}

/** The one contact that an address stands for. Undefined where no contact claims it. */
export function holderOf(book: Book, address: string): ContactSummary | undefined {
  const { claimants, holders } = claimsTo(book, address);
  if (claimants.length === 0 || new Set(holders.map((holder) => holder.fingerprint)).size === 1) {
    return holders[0];
  }
  throw new EbpError(
    "conflict",
    `it is not settled who holds ${quote(address)}: it is claimed by ${
      [...claimants, ...ownWithAddress(book, address)].map(({ name }) => quote(name)).join(" and ")
    }`,
    'check the fingerprint with its owner, then run "ebp contact confirm NAME ADDRESS"',
  );
}

/** Whether an identity has an address, as when a mail's From is compared with its signer. */
export function matchAddress(
  book: Book,
  identity: Pick<PublicIdentity, "fingerprint"> & Pick<ContactSummary, "details">,
  address: string,
): AddressMatch | undefined {
  const { claimants, holders } = claimsTo(book, address);
  const cards = claimants.filter(({ fingerprint }) => fingerprint === identity.fingerprint);
  const claim = addressClaim(identity.details, address);
  const isOwn = book.own.some(({ fingerprint }) => fingerprint === identity.fingerprint);
  const confirmed = (isOwn && claim) || cards.some(({ notes }) => sameAddress(notes.email, address));
  if (!claim && !confirmed) return undefined;
  const verified = cards.some(({ notes }) =>
    Object.hasOwn(notes.verified, claim === "hashed" ? HASHED_EMAIL : EMAIL)
  );
  const conflict = !confirmed && claimants.length + ownWithAddress(book, address).length > 0 &&
    (holders.length === 0 || holders.some(({ fingerprint }) => fingerprint !== identity.fingerprint));
  return {
    address,
    trust: confirmed ? "confirmed" : verified ? "verified" : "claimed",
    hashed: claim === "hashed",
    conflict,
  };
}

/** The addresses of a contact that are known in the clear. It looks at that contact alone, to stay quick in a list. */
export function addressesOf(contact: ContactSummary): AddressMatch[] {
  const { details, notes } = contact;
  const plain = details.find(({ path }) => path === EMAIL)?.value.trim();
  const known = [notes.email, plain, notes.revealed[HASHED_EMAIL]].flatMap((each) => each || []);
  return known.filter((address, index) => known.findIndex((each) => sameAddress(each, address)) === index)
    .map((address) => {
      const hashed = addressClaim(details, address) === "hashed";
      const confirmed = sameAddress(notes.email, address);
      const trust = confirmed
        ? "confirmed"
        : Object.hasOwn(notes.verified, hashed ? HASHED_EMAIL : EMAIL)
        ? "verified"
        : "claimed";
      return { address, trust, hashed, conflict: !confirmed && isContested(contact, address) };
    });
}
