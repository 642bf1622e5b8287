/**
 * `known/<fingerprint>.json`: the revocations, statements and links that were ever verified for an identity.
 * It only grows, so that neither removing a contact nor the reference rewriting one forgets a revocation.
 * It holds no personal details, and being in it gives no trust.
 */
import { join } from "node:path";
import { EbpError, isFingerprint, mergeIdentities, type PublicIdentity } from "../../core/mod.ts";
import {
  attempt,
  damaged,
  type Link,
  namedBy,
  parseJsonObject,
  parseLink,
  readPublicIdentity,
  writePublicIdentity,
} from "../../core/internal/mod.ts";
import type { Keyring } from "../keyring.ts";
import { listStored, loadStored, readStored, writeStored } from "./disk.ts";

/** Anyone can claim to be a successor, so the list is bounded. */
const MAX_CLAIMANTS = 20;

interface LedgerEntry {
  readonly identity: PublicIdentity;
  /** Identities that name this one as their predecessor. */
  readonly claimants: readonly string[];
}

export const ledgerDir = (keyring: Keyring): string => join(keyring.dir, "known");

function checked(fingerprint: string): string {
  if (!isFingerprint(fingerprint)) throw new EbpError("invalid-argument", "that is not a valid fingerprint");
  return fingerprint;
}

export function ledgerPath(keyring: Keyring, fingerprint: string): string {
  return join(ledgerDir(keyring), `${checked(fingerprint)}.json`);
}

export function loadLedger(keyring: Keyring, fingerprint: string): LedgerEntry | undefined {
  const hint = "it may hold a revocation: delete it only if you then refresh or import that identity again";
  return loadStored(ledgerPath(keyring, fingerprint), hint, (text) => {
    const document = parseJsonObject(text, "the record");
    const identity = readPublicIdentity(document, true);
    if (identity.fingerprint !== fingerprint) throw damaged("it holds another identity");
    const claimants = Array.isArray(document.claimedSuccessors) ? document.claimedSuccessors : [];
    return { identity, claimants: claimants.map(String).filter(isFingerprint) };
  });
}

function add(keyring: Keyring, identity: PublicIdentity, claimant?: string): void {
  const entry = loadLedger(keyring, identity.fingerprint);
  const merged = { ...entry ? mergeIdentities(entry.identity, identity) : identity, related: [] };
  const claimedSuccessors = [...new Set([...entry?.claimants ?? [], ...claimant ? [claimant] : []])].slice(
    -MAX_CLAIMANTS,
  );
  // Only certificates are kept for good. An unsigned mark stays with the contact that it came on.
  const document = {
    ...writePublicIdentity(merged, { details: false }),
    revoked: undefined,
    claimedSuccessors,
  };
  const [path, text] = [ledgerPath(keyring, identity.fingerprint), JSON.stringify(document, null, 2)];
  if (text !== readStored(path)) writeStored(path, text);
}

/**
 * Records what is lasting about an identity and those related to it. Needs the lock.
 * `find` gives other identities that the user knows.
 */
export function remember(
  keyring: Keyring,
  identity: PublicIdentity,
  find?: (fingerprint: string) => PublicIdentity | undefined,
): void {
  const lasting = [identity, ...identity.related].filter(({ revocations, statements, links }) =>
    revocations.length + statements.length + links.length > 0
  );
  for (const each of lasting) add(keyring, each);
  for (const each of lasting) {
    for (const fingerprint of namedBy(each, "predecessor")) {
      const predecessor = loadLedger(keyring, fingerprint)?.identity ?? find?.(fingerprint);
      if (predecessor) add(keyring, predecessor, each.fingerprint);
    }
  }
}

/** The reference keeps one certificate per child, for the links that the user is a party to. */
export function linkPath(keyring: Keyring, child: string): string {
  return join(keyring.dir, "hierarchy", `${checked(child)}.json`);
}

/** Unverified, like every stored link until it is used. */
export function loadReferenceLinks(keyring: Keyring): Link[] {
  return listStored(join(keyring.dir, "hierarchy"), ".json").flatMap((child) =>
    attempt(() =>
      parseLink(String(parseJsonObject(readStored(linkPath(keyring, child)) ?? "", child).certificate))
    ) ?? []
  );
}
