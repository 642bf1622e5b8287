/** All that is publicly known about an identity, and how two such views combine. */
import { EbpError } from "../errors.ts";
import { groupBy } from "../group.ts";
import { type Detail, STATEMENT_PREFIX } from "./detail.ts";
import type { PublicKeys } from "./keys.ts";
import type { Link } from "./link.ts";
import type { Revocation } from "./revocation.ts";

/** Public keys, with the details and certificates that have been verified against them. */
export interface PublicIdentity extends PublicKeys {
  /** The live details, one per path, oldest first. */
  readonly details: readonly Detail[];
  /** Lifecycle statements, as the details that carry them. `standingOf` says what they mean. */
  readonly statements: readonly Detail[];
  readonly revocations: readonly Revocation[];
  /** Marked as revoked without a certificate that could be checked. It counts, since it can only refuse. */
  readonly markedRevoked: boolean;
  /** Hierarchy certificates in which this identity is master or child. */
  readonly links: readonly Link[];
  /** The other members of its hierarchy. They are not trusted by being here. */
  readonly related: readonly PublicIdentity[];
}

export type Evidence = Partial<Omit<PublicIdentity, keyof PublicKeys>>;

/** Builds the view from verified records, which may repeat, compete, or have been revoked. */
export function publicIdentity(keys: PublicKeys, ...sources: readonly Evidence[]): PublicIdentity {
  const revocations = distinct(
    sources.flatMap((source) => source.revocations ?? []),
    ({ type, nonce, timestamp, target }) => JSON.stringify([type, nonce, timestamp, target]),
  ).sort((a, b) => a.nonce - b.nonce);
  const proofs = sources.flatMap((source) => [...source.details ?? [], ...source.statements ?? []])
    .sort((a, b) => a.nonce - b.nonce || a.timestamp - b.timestamp);
  const isStatement = (detail: Detail): boolean => detail.path.startsWith(STATEMENT_PREFIX);
  const live = proofs.filter((detail) => !isStatement(detail) && !isEnded(detail, revocations));
  return {
    fingerprint: keys.fingerprint,
    signingType: keys.signingType,
    signingKey: keys.signingKey,
    encryptionKey: keys.encryptionKey,
    signingKeyHash: keys.signingKeyHash,
    encryptionKeyHash: keys.encryptionKeyHash,
    details: distinct(live.reverse(), (detail) => detail.path).reverse(),
    statements: distinct(proofs.filter(isStatement).reverse(), ({ path, value }) => `${path}\0${value}`)
      .reverse(),
    revocations,
    markedRevoked: sources.some((source) => source.markedRevoked),
    links: distinct(sources.flatMap((source) => source.links ?? []), (link) => link.id),
    related: [
      ...groupBy(sources.flatMap((source) => source.related ?? []), (each) => each.fingerprint).values(),
    ]
      .map(([first, ...rest]) => mergeIdentities(first, ...rest)),
  };
}

/** A detail revocation ends every proof for its path that is dated no later than itself. */
export function isEnded(detail: Detail, revocations: readonly Revocation[]): boolean {
  return revocations.some(({ type, target, timestamp }) =>
    type === "detail" && target === detail.path && detail.timestamp <= timestamp
  );
}

/** Combines views of one identity. Nothing is forgotten: a revocation or statement in any of them stays. */
export function mergeIdentities(first: PublicIdentity, ...others: readonly PublicIdentity[]): PublicIdentity {
  const all = [first, ...others];
  if (others.some((other) => other.fingerprint !== first.fingerprint)) {
    throw new EbpError("invalid-argument", "these are different identities");
  }
  const signingKey = all.find((each) => each.signingKey)?.signingKey;
  const encryptionKey = all.find((each) => each.encryptionKey)?.encryptionKey;
  return publicIdentity({ ...first, signingKey, encryptionKey }, ...all);
}

function distinct<T>(items: readonly T[], keyOf: (item: T) => string): T[] {
  return [...groupBy(items, keyOf).values()].map(([first]) => first);
}
