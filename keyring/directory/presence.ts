/** What the key server says it holds of the selected identity. It informs its owner, and gives no trust. */
import { attempt } from "../../core/base/mod.ts";
import { isRevoked } from "../../core/identity/mod.ts";
import { planFor } from "../../core/publication/mod.ts";
import { selfOf } from "../identities/details.ts";
import { openBook } from "../store/everyone.ts";
import type { Keyring } from "../store/keyring.ts";
import { loadSeen } from "../store/seen-file.ts";
import { hasLinksToSend } from "./links.ts";
import { fetchPublished } from "./records.ts";
import { configuredServer } from "./server-url.ts";

export interface Presence {
  readonly published: boolean;
  /** The operator took it off, and it cannot be published there again. */
  readonly removed?: true;
  /** The server has its revocation. */
  readonly revoked?: boolean;
  /** The paths at which the server has the current value. */
  readonly details: readonly string[];
  /** Those among them that it has verified. */
  readonly verified: readonly string[];
  /** The server lacks a detail, statement, link or revocation that this store has. */
  readonly behind: boolean;
}

/** Whether a refresh has ever found it on the key server. It asks no one. */
export function wasPublished(keyring: Keyring, fingerprint: string): boolean {
  const server = attempt(() => configuredServer(keyring));
  return !!server && !!loadSeen(keyring, server).get(fingerprint)?.once;
}

export async function presenceOf(keyring: Keyring): Promise<Presence> {
  const book = await openBook(keyring);
  const { identity: own } = selfOf(book);
  const record = await fetchPublished(keyring, own.fingerprint);
  if (!record) return { published: false, details: [], verified: [], behind: true };
  const [there, revoked] = [record.identity, isRevoked(record.identity)];
  if (record.removed) {
    return {
      published: false,
      removed: true,
      revoked,
      details: [],
      verified: [],
      behind: isRevoked(own) && !revoked,
    };
  }
  const details = own.details.filter(({ path, value }) =>
    there.details.some((each) => each.path === path && each.value === value)
  ).map(({ path }) => path);
  const plan = planFor(own, record, () => true);
  const unsent = details.length < own.details.length || plan.proofs.length > 0;
  return {
    published: true,
    ...revoked && { revoked },
    details,
    verified: details.filter((path) => Object.hasOwn(record.verified, path)),
    // A server takes nothing new for a revoked identity.
    behind: plan.detailRevocations.length > 0 ||
      (!revoked && (isRevoked(own) || unsent || await hasLinksToSend(book, own))),
  };
}
