/**
 * `known/<fingerprint>.json`: the revocations, statements and links that were ever verified for an identity,
 * and its pinned hybrid key.
 * It only grows, so that neither removing a contact nor the reference rewriting one forgets a revocation.
 * It holds no personal details, and being in it gives no trust.
 */
import { EbpError, isFingerprint, mergeIdentities, type PublicIdentity } from "../../core/mod.ts";
import { attempt, damaged } from "../../core/base/mod.ts";
import { hashHex } from "../../core/crypto/mod.ts";
import {
  hasSignedLink,
  type Link,
  parseDetailProof,
  publicIdentity,
  readDetail,
  readKeys,
  readPublicIdentity,
  readRevocation,
  remembering,
  STATEMENT_PREFIX,
  writePublicIdentity,
} from "../../core/identity/mod.ts";
import { canonicalJson, type JsonObject, parseJsonObject, quote } from "../../core/text/mod.ts";
import { namedBy } from "../../core/trust/mod.ts";
import { loadStored, readStored, storePath, writeStored } from "./files.ts";
import type { Keyring } from "./keyring.ts";
import { checkFingerprint } from "./names.ts";

/** Anyone can claim to be a successor, so the list is bounded. */
const MAX_CLAIMANTS = 20;
/** All that a record without a checksum can hold. Any other name is a damaged one. */
const FIELD =
  /^(version|fingerprint|(signing|encryption)Key(Type|Details|Hash)?|details|rivalStatements|(revocation|hierarchy)Certificates|claimedSuccessors)$/;

interface LedgerEntry {
  readonly identity: PublicIdentity;
  /** Identities that name this one as their predecessor. */
  readonly claimants: readonly string[];
}

export const ledgerDir = (keyring: Keyring): string => storePath(keyring, "known");

export function ledgerPath(keyring: Keyring, fingerprint: string): string {
  return storePath(keyring, "known", `${checkFingerprint(fingerprint)}.json`);
}

const checksumOf = (fields: JsonObject): string => hashHex(canonicalJson(fields));

/** What a checksum would show, for a record that has none. A link's other party has a record of its own. */
function checkUnsummed(keyring: Keyring | undefined, document: JsonObject, identity: PublicIdentity): void {
  if (!Object.keys(document).every((name) => FIELD.test(name))) throw damaged("it has an unknown field");
  const stated = Array.isArray(document.hierarchyCertificates) ? document.hierarchyCertificates.length : 0;
  const holds = (link: Link): boolean =>
    [link.masterFingerprint, link.childFingerprint].every((party) => {
      const keys = party === identity.fingerprint ? identity : keyring &&
        attempt(() =>
          readKeys(parseJsonObject(readStored(keyring, ledgerPath(keyring, party)) ?? "", party), party)
        );
      return !keys || hasSignedLink(link, keys);
    });
  if (identity.links.length < stated || !identity.links.every(holds)) {
    throw damaged("a hierarchy certificate in it does not verify");
  }
}

const readRecord = remembering((text) => {
  const { checksum, ...document } = parseJsonObject(text, "the record");
  if (document.unverifiedRevocation) {
    throw damaged(
      "a damaged copy of this identity's file shows a revocation, whose certificate does not verify",
    );
  }
  const identity = readPublicIdentity(document, true, ({ error }) => {
    throw damaged(error.message);
  });
  return {
    identity,
    document,
    isSummed: checksum === undefined ? undefined : checksum === checksumOf(document),
  };
});

/** With `keyring`, links are checked against the records beside it. */
export function parseLedger(fingerprint: string, text: string, keyring?: Keyring): LedgerEntry {
  const { identity, document, isSummed } = readRecord(text);
  if (identity.fingerprint !== fingerprint) throw damaged("it holds another identity");
  if (isSummed === undefined) checkUnsummed(keyring, document, identity);
  else if (!isSummed) throw damaged("it does not match its checksum");
  const claimants = Array.isArray(document.claimedSuccessors) ? document.claimedSuccessors : [];
  if (!claimants.map(String).every(isFingerprint)) {
    throw damaged("a successor's fingerprint in it is not valid");
  }
  const hybridKey = typeof document.hybridKey === "string" ? document.hybridKey : identity.hybridKey;
  return { identity: { ...identity, hybridKey }, claimants };
}

export function loadLedger(keyring: Keyring, fingerprint: string): LedgerEntry | undefined {
  const hint =
    "it may hold a revocation: restore a full backup, or delete it and then refresh or import that identity again";
  return loadStored(
    keyring,
    ledgerPath(keyring, fingerprint),
    hint,
    (text) => parseLedger(fingerprint, text, keyring),
  );
}

function save(keyring: Keyring, { identity, claimants }: LedgerEntry, more?: JsonObject): void {
  // Only certificates are kept for good. An unsigned mark stays with the contact that it came on.
  const { revoked: _mark, ...written } = writePublicIdentity({ ...identity, related: [] }, {
    details: false,
  });
  const document = {
    ...written,
    ...more,
    ...identity.hybridKey && { hybridKey: identity.hybridKey },
    claimedSuccessors: [...new Set(claimants)].slice(-MAX_CLAIMANTS),
  };
  const path = ledgerPath(keyring, identity.fingerprint);
  const text = JSON.stringify({ ...document, checksum: checksumOf(document) }, null, 2);
  if (text !== readStored(keyring, path)) writeStored(keyring, path, text);
}

function add(keyring: Keyring, identity: PublicIdentity, claimants: readonly string[] = []): void {
  const entry = loadLedger(keyring, identity.fingerprint);
  save(keyring, {
    identity: entry ? mergeIdentities(entry.identity, identity) : identity,
    claimants: [...entry?.claimants ?? [], ...claimants],
  });
}

export const isLasting = ({ revocations, statements, links, hybridKey }: PublicIdentity): boolean =>
  revocations.length + statements.length + links.length > 0 || !!hybridKey;

/**
 * Records what is lasting about an identity and those related to it. Needs the lock.
 * `find` gives other identities that the user knows.
 */
export function remember(
  keyring: Keyring,
  identity: PublicIdentity,
  find?: (fingerprint: string) => PublicIdentity | undefined,
): void {
  const lasting = [identity, ...identity.related].filter(isLasting);
  let failure: EbpError | undefined;
  for (const each of lasting) {
    try {
      // A key that only a contact's file has shown so far was seen first.
      add(keyring, {
        ...each,
        hybridKey: attempt(() => find?.(each.fingerprint))?.hybridKey ?? each.hybridKey,
      });
    } catch (error) {
      // One record that is full or damaged must not hold back another's revocation.
      if (!(error instanceof EbpError)) throw error;
      if (each !== identity && error.code === "too-large") keyring.warn(`not recorded: ${error.message}`);
      else failure ??= error;
    }
  }
  if (failure) throw failure;
  for (const each of lasting) {
    for (const fingerprint of namedBy(each, "predecessor")) {
      const predecessor = loadLedger(keyring, fingerprint)?.identity ?? find?.(fingerprint);
      if (predecessor) add(keyring, predecessor, [each.fingerprint]);
    }
  }
}

/** For an identity's own file, whose change stands even if it cannot be recorded. Needs the lock. */
export function rememberOwn(keyring: Keyring, identity: PublicIdentity): void {
  try {
    remember(keyring, identity);
  } catch (error) {
    if (!(error instanceof EbpError)) throw error;
    keyring.warn(`not recorded: ${error.message}`);
  }
}

/** Every proof and certificate in a file's text, readable or not. */
const recordsIn = (text: string): string[] => text.match(/[0-9a-f]{3000,}/g) ?? [];

/** The revocations and statements in `text` that verify, whatever has become of the rest of it. */
function salvaged(keys: PublicIdentity, text: string): PublicIdentity {
  const records = recordsIn(text);
  const proofs = records.flatMap((proof) =>
    attempt(() => {
      const { path, value } = parseDetailProof(proof);
      return path.startsWith(STATEMENT_PREFIX) ? readDetail(keys, path, value, proof) : undefined;
    }) ?? []
  );
  const revocations = records.flatMap((certificate) =>
    attempt(() => readRevocation(keys, certificate)) ?? []
  );
  return publicIdentity(keys, { statements: proofs, revocations });
}

const isCertainlyRevoked = ({ revocations }: PublicIdentity): boolean =>
  revocations.some(({ type }) => type === "identity");

/**
 * Comes before keys are brought back: records what `texts`, the store's earlier files of them, have signed. Where
 * one shows a revocation that cannot be verified, the record fails closed from then on. Needs the lock.
 */
export function salvageOwn(keyring: Keyring, incoming: PublicIdentity, texts: readonly string[]): void {
  const { fingerprint } = incoming;
  const entry = attempt(() => loadLedger(keyring, fingerprint));
  // A damaged record fails closed already.
  if (texts.length === 0 || (!entry && keyring.host.stat(ledgerPath(keyring, fingerprint)))) return;
  const identity = mergeIdentities(
    entry?.identity ?? incoming,
    incoming,
    ...texts.map((text) => salvaged(incoming, text)),
  );
  if (
    isCertainlyRevoked(identity) ||
    !texts.some((text) => /"revocationCertificate"(?!\s*:\s*(null|""))/.test(text))
  ) {
    return isLasting(identity) ? add(keyring, identity) : undefined;
  }
  save(keyring, { identity, claimants: entry?.claimants ?? [] }, { unverifiedRevocation: true });
  keyring.warn(
    `a damaged file of ${fingerprint} shows a revocation that cannot be verified, so its keys are back but will not sign; ` +
      `to use it otherwise, delete ${
        quote(ledgerPath(keyring, fingerprint))
      }, then run "ebp refresh" or revoke it again`,
  );
}

/** From its first brace to its last field, with no hole such as a disk leaves. */
const isComplete = (text: string): boolean =>
  /^\s*\{/.test(text) && !/[^\P{Cc}\s]/u.test(text) &&
  /("checksum": ?"[^"]*"|"claimedSuccessors": ?\[[^\]]*\])\s*\}$/.test(text.trimEnd().slice(-4096));

/**
 * Merges a backup's copy of a record. Needs the lock. It replaces a damaged record, which goes to `setAside`, only
 * if that is complete and none of it is lost, as the rest may be a revocation which the backup is too old for.
 */
export function restoreLedger(
  keyring: Keyring,
  fingerprint: string,
  text: string,
  setAside?: (old: Uint8Array) => void,
): void {
  const [copy, path] = [parseLedger(fingerprint, text, keyring), ledgerPath(keyring, fingerprint)];
  const here = readStored(keyring, path);
  // As it is, since version 1.0 wrote records that are too full to be written anew.
  if (here === undefined) return writeStored(keyring, path, text);
  try {
    add(keyring, copy.identity, copy.claimants);
  } catch (error) {
    if (here === text) return;
    if (!(error instanceof EbpError) || error.code !== "damaged" || !isComplete(here)) throw error;
    const identity = mergeIdentities(copy.identity, salvaged(copy.identity, here));
    // A pin that came from a message has no other record, and cannot be told from a damaged one.
    if (!identity.hybridKey && here.includes('"hybridKey"')) throw error;
    const mended = JSON.stringify(writePublicIdentity(identity));
    // Two samples of the signature, of which one may hold the damage.
    const isKept = (record: string): boolean =>
      [record.slice(-900, -800), record.slice(-200, -100)].some((sample) => mended.includes(sample));
    if (!recordsIn(here).every(isKept)) throw error;
    if (here.includes('"unverifiedRevocation"') && !isCertainlyRevoked(identity)) throw error;
    setAside?.(keyring.host.read(path)!);
    save(keyring, { ...copy, identity });
  }
}
