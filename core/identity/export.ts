/** The JSON form of a public identity. */
import * as v from "valibot";
import { attempt, damaged, EbpError } from "../base/errors.ts";
import { checkCount, LIMITS, tooLarge } from "../base/limits.ts";
import { mailSafeJson, readFirstBlock } from "../text/armor.ts";
import { quote } from "../text/display.ts";
import { isJsonObject, type JsonObject } from "../text/json.ts";
import { conform, listOf } from "../text/schema.ts";
import {
  AUTHORIZATION_PREFIX,
  type Detail,
  parseDetailProof,
  readDetail,
  STATEMENT_PREFIX,
} from "./detail.ts";
import { fingerprintText } from "./fingerprint.ts";
import { withinLimits } from "./fit.ts";
import { type PublicKeys, readKeys, writeKeys } from "./keys.ts";
import { checkLink, isPartyTo, type Link, parseLink } from "./link.ts";
import { type PublicIdentity, publicIdentity } from "./public.ts";
import { readRevocation } from "./revocation.ts";

const WHAT = "the public identity";
type DetailEntry = [path: string, value: string, proof: string];

interface ExportFields {
  readonly revocationCertificate?: string | null;
  readonly revocationCertificates?: string[];
  readonly hierarchyCertificates?: string[];
  readonly rivalStatements?: DetailEntry[];
  readonly relatedIdentities?: unknown[];
}

const fieldsUpTo = (limit: number): v.GenericSchema<ExportFields & { fingerprint: string }> =>
  v.object({
    fingerprint: fingerprintText,
    revocationCertificate: v.nullish(v.string()),
    revocationCertificates: v.optional(listOf(v.string(), limit)),
    hierarchyCertificates: v.optional(listOf(v.string(), limit)),
    rivalStatements: v.optional(listOf(v.strictTuple([v.string(), v.string(), v.string()]), limit)),
    relatedIdentities: v.optional(listOf(v.unknown(), limit)),
  });

/** A store that version 1.0 wrote may hold the sum of two exports. */
const limitFor = (stored: boolean): number => LIMITS.records * (stored ? 2 : 1);

/** A stored record that does not verify. */
export interface Fault {
  /** Only a `detail` has no bearing on whether the identity may be used. */
  readonly kind: "detail" | "statement" | "revocation" | "link";
  /** What a detail says, beside its proof and inside it. Either may be the damaged one. */
  readonly claims: readonly Pick<Detail, "path" | "value">[];
  readonly error: EbpError;
}

/** What to leave out of an export. Revocations and lifecycle statements go wherever the signing key does. */
export interface ExportOptions {
  readonly details?: boolean;
  /** Export one key, and only the hash of the other. */
  readonly only?: "signing" | "encryption";
}

/**
 * Reads a public identity, recomputes its fingerprint and verifies every proof and certificate in it.
 * Text that mail has wrapped or quoted is repaired first.
 */
export function parsePublicIdentity(text: string): PublicIdentity {
  return readFirstBlock(text, (document) => readPublicIdentity(document)).value;
}

/**
 * With `stored`, a record that does not verify goes to `onFault` instead of failing the whole: the reference saves
 * contacts unchecked, and a bad proof of a phone number must not cost the user the contact.
 */
export function readPublicIdentity(
  document: JsonObject,
  stored = false,
  onFault?: (fault: Fault) => void,
): PublicIdentity {
  if (isIdentityFile(document)) {
    throw new EbpError(
      "wrong-kind",
      "this is a private identity file, which must not be shared",
      'its owner shares the output of "ebp export-public"; if it is yours, use "ebp restore"',
    );
  }
  if (typeof document.type === "string") {
    throw new EbpError("wrong-kind", "this is not a public identity", '"ebp inspect" tells what it is');
  }
  const { relatedIdentities = [] } = conform(fieldsUpTo(limitFor(stored)), document, WHAT);
  const own = readOne(document, stored, onFault);
  // Without its signing key, nothing said about another identity can be checked: anyone could call it revoked.
  const others = relatedIdentities.map((other) => readOne(other, stored)).filter((other) => other.signingKey);
  const members = new Map([...others, own].map((member) => [member.fingerprint, member]));
  const withCheckedLinks = (member: PublicIdentity): PublicIdentity => ({
    ...member,
    links: member.links.filter((link) => isCheckable(link, members, stored)),
  });
  const related = others.filter((other) => other.fingerprint !== own.fingerprint).map(withCheckedLinks);
  return publicIdentity(own, { ...withCheckedLinks(own), related });
}

/** A stored link was checked on its way in, and its other party is stored apart. Every use checks it again. */
function isCheckable(link: Link, members: ReadonlyMap<string, PublicKeys>, stored: boolean): boolean {
  if (stored) return true;
  const [master, child] = [members.get(link.masterFingerprint), members.get(link.childFingerprint)];
  if (!master?.signingKey || !child?.signingKey) return false;
  checkLink(link, master, child);
  return true;
}

export function isIdentityFile(document: JsonObject): boolean {
  return "encrypted" in document && "public" in document;
}

function faultOf(entry: DetailEntry, error: EbpError): Fault {
  const [path, value, proof] = entry;
  const claims = [{ path, value }, attempt(() => parseDetailProof(proof)) ?? []].flat();
  const isStatement = claims.some(({ path }) => path.startsWith(STATEMENT_PREFIX));
  return { kind: isStatement ? "statement" : "detail", claims, error };
}

function readOne(value: unknown, stored: boolean, onFault?: (fault: Fault) => void): PublicIdentity {
  const fields = conform(fieldsUpTo(limitFor(stored)), value, WHAT);
  const document = value as JsonObject;
  const keys = readKeys(document, WHAT);
  // Without the signing key no record can be checked, so none counts, but a revocation must still be heard.
  if (!keys.signingKey) return publicIdentity(keys, { markedRevoked: document.revoked === true });
  const each = <T, R>(
    items: readonly T[],
    read: (item: T) => R,
    fault: (item: T, error: EbpError) => Fault,
  ): R[] =>
    items.flatMap((item) => {
      try {
        return read(item);
      } catch (error) {
        if (!stored || !(error instanceof EbpError)) throw error;
        onFault?.(fault(item, error));
        return [];
      }
    });
  const entries = [...detailEntries(document.details, limitFor(stored)), ...fields.rivalStatements ?? []];
  const revocations = [fields.revocationCertificate ?? [], fields.revocationCertificates ?? []].flat();
  return publicIdentity(keys, {
    details: each(entries, (entry) => readDetail(keys, ...entry), faultOf)
      .filter((detail) => !detail.path.startsWith(AUTHORIZATION_PREFIX)),
    revocations: each(
      revocations,
      (certificate) => readRevocation(keys, certificate),
      (_, error) => ({ kind: "revocation", claims: [], error }),
    ),
    markedRevoked: stored && document.revoked === true,
    links: each(
      fields.hierarchyCertificates ?? [],
      parseLink,
      (_, error) => ({ kind: "link", claims: [], error }),
    )
      .filter((link) => isPartyTo(link, keys.fingerprint)),
  });
}

/** Read by hand, as schema libraries skip a path such as `__proto__`, which is plain data here. */
function detailEntries(details: unknown, limit: number): DetailEntry[] {
  if (details === undefined) return [];
  if (!isJsonObject(details)) throw damaged(`"details" in ${WHAT} is not valid`);
  checkCount("details", Object.keys(details).length, limit);
  return Object.entries(details).map(([path, entry]) => [
    path,
    ...conform(v.strictTuple([v.string(), v.string()]), entry, `the detail ${quote(path)}`),
  ]);
}

export function writeDetails(details: readonly Detail[]): Record<string, [string, string]> {
  return Object.fromEntries(details.map(({ path, value, proof }) => [path, [value, proof]]));
}

/** Two copies of an identity can use one sequence number, and `details` has room for only one of them. */
export function rivalStatements({ statements }: PublicIdentity): [string, string, string][] {
  const written = writeDetails(statements);
  return statements.filter(({ path, proof }) => written[path][1] !== proof)
    .map(({ path, value, proof }) => [path, value, proof]);
}

/** The text to share. The reference reads it too, and ignores the certificates. */
export function formatPublicIdentity(identity: PublicIdentity, options: ExportOptions = {}): string {
  const text = mailSafeJson(writePublicIdentity(identity, options));
  if (text.length > LIMITS.documentBytes) throw tooLarge(WHAT, LIMITS.documentBytes, "leave out its details");
  return text;
}

export function writePublicIdentity(whole: PublicIdentity, options: ExportOptions = {}): JsonObject {
  const identity = withinLimits(options.details === false ? { ...whole, details: [] } : whole);
  const { fingerprint, signingKeyType, encryptionKeyType, ...keys } = writeKeys({
    ...identity,
    signingKey: options.only === "encryption" ? undefined : identity.signingKey,
    encryptionKey: options.only === "signing" ? undefined : identity.encryptionKey,
  });
  if (!keys.signingKey && !keys.encryptionKey) {
    throw new EbpError(
      "missing-key",
      `${WHAT} lacks its ${options.only} key`,
      "ask its owner for a full export",
    );
  }
  const head = { version: 1, fingerprint, signingKeyType, encryptionKeyType };
  const revoked = isRevoked(identity) ? { revoked: true } : {};
  if (!keys.signingKey) return { ...head, ...keys, ...revoked };
  const details = writeDetails([...identity.details, ...identity.statements]);
  const lists = {
    revocationCertificates: identity.revocations.map((revocation) => revocation.certificate),
    rivalStatements: rivalStatements(identity),
    hierarchyCertificates: identity.links.map((link) => link.certificate),
    relatedIdentities: identity.related.map((other) =>
      writePublicIdentity({ ...other, related: [] }, { details: false })
    ),
  };
  const filled = Object.entries(lists).filter(([, list]) => list.length > 0);
  return { ...head, details, ...keys, ...revoked, ...Object.fromEntries(filled) };
}

export function isRevoked(identity: PublicIdentity): boolean {
  return identity.markedRevoked || identity.revocations.some((revocation) => revocation.type === "identity");
}

/** Its file says that it is revoked, and holds no valid certificate of that. */
export function isRevocationLost(identity: PublicIdentity): boolean {
  return identity.markedRevoked && !identity.revocations.some(({ type }) => type === "identity");
}
