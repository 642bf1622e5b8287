/** Relations that take the word of two identities: endorsement and succession. */
import type { PublicIdentity } from "../identity/public.ts";
import type { Directory } from "./directory.ts";
import { endorsedBy, namedBy, standingOf } from "./standing.ts";

export interface Relative {
  readonly fingerprint: string;
  readonly name?: string;
}

export interface Endorsement extends Relative {
  /** Both have said it, and neither is revoked. Only then does it count. */
  readonly mutual: boolean;
}

export async function endorsementsOf(
  identity: PublicIdentity,
  directory: Directory,
  now: number,
): Promise<Endorsement[]> {
  const speaks = (each: PublicIdentity): boolean => standingOf(each, now).status !== "revoked";
  return await Promise.all(
    endorsedBy(identity).map(async (fingerprint) => {
      const other = await directory(fingerprint);
      const mutual = !!other && speaks(identity) && speaks(other.identity) &&
        endorsedBy(other.identity).includes(identity.fingerprint);
      return { fingerprint, name: other?.name, mutual };
    }),
  );
}

export interface Successor extends Relative {
  /**
   * `linked`: both identities signed. `claimed`: the old one is revoked, and this is the new one's word alone.
   * Neither is proof, as a thief who holds the old key can sign a link too.
   */
  readonly basis: "linked" | "claimed";
}

/** More than one is a conflict. `claimants` are identities that may name this one as their predecessor. */
export async function successorsOf(
  identity: PublicIdentity,
  claimants: readonly string[],
  directory: Directory,
  now: number,
): Promise<Successor[]> {
  const named = namedBy(identity, "successor");
  const heard = standingOf(identity, now).status === "revoked" ? claimants : [];
  const successors: Successor[] = [];
  for (const fingerprint of new Set([...named, ...heard])) {
    const next = await directory(fingerprint);
    if (!next || !namedBy(next.identity, "predecessor").includes(identity.fingerprint)) continue;
    // A revoked successor still leads somewhere if it was itself rotated.
    if (
      standingOf(next.identity, now).status === "revoked" && namedBy(next.identity, "successor").length === 0
    ) continue;
    successors.push({
      fingerprint,
      name: next.name,
      basis: named.includes(fingerprint) ? "linked" : "claimed",
    });
  }
  return successors;
}
