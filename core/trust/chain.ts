/** Trust that flows from a master down to its children. */
import { shortFingerprint } from "../identity/fingerprint.ts";
import { hasSignedLink, isLinkExpired, type Link } from "../identity/link.ts";
import type { PublicIdentity } from "../identity/public.ts";
import { LIMITS } from "../limits.ts";
import { quote } from "../text/display.ts";
import type { Directory, Known } from "./directory.ts";
import { hasEndedLink, standingOf } from "./standing.ts";

export type LinkState = "active" | "expired" | "ended";

export function linkState(link: Link, master: PublicIdentity, child: PublicIdentity, now: number): LinkState {
  if (hasEndedLink(master, link.id) || hasEndedLink(child, link.id)) return "ended";
  return isLinkExpired(link, now) ? "expired" : "active";
}

export function nameOf(known: Pick<Known, "identity" | "name">): string {
  return known.name ? quote(known.name) : shortFingerprint(known.identity.fingerprint);
}

interface Chain {
  /** From the signer's master up to the nearest trusted identity. Empty where none is reached. */
  readonly masters: readonly Known[];
  /** Why a chain that exists does not count. */
  readonly broken?: string;
}

interface Step {
  readonly master: Known;
  readonly state: LinkState;
}

async function stepsUp(child: PublicIdentity, directory: Directory, now: number): Promise<Step[]> {
  const steps: Step[] = [];
  for (const link of child.links.filter((each) => each.childFingerprint === child.fingerprint)) {
    const master = await directory(link.masterFingerprint);
    if (master && hasSignedLink(link, master.identity) && hasSignedLink(link, child)) {
      steps.push({ master, state: linkState(link, master.identity, child, now) });
    }
  }
  return steps;
}

/**
 * Walks up from a signer to a trusted identity, and on to the top: a revoked identity anywhere above breaks
 * the chain. Each identity is visited once, so cycles and wide graphs cost no more than their size.
 */
export async function findChain(signer: PublicIdentity, directory: Directory, now: number): Promise<Chain> {
  const seen = new Set([signer.fingerprint]);
  const paths: Known[][] = [[]];
  let broken: string | undefined;
  for (const path of paths) {
    const top = path.at(-1);
    if (top?.trusted) {
      const revoked = await revokedAbove(top.identity, directory, now);
      if (!revoked) return { masters: path };
      broken = `${nameOf(revoked)}, above it in the hierarchy, is revoked`;
      continue;
    }
    if (path.length === LIMITS.chainLength) continue;
    for (const { master, state } of await stepsUp(top?.identity ?? signer, directory, now)) {
      const { status } = standingOf(master.identity, now);
      if (state !== "active") broken ??= `the link to its master ${nameOf(master)} has ${state}`;
      else if (status !== "active") broken = `${nameOf(master)}, above it in the hierarchy, is ${status}`;
      else if (!seen.has(master.identity.fingerprint)) {
        seen.add(master.identity.fingerprint);
        paths.push([...path, master]);
      }
    }
  }
  return { masters: [], broken };
}

async function revokedAbove(
  start: PublicIdentity,
  directory: Directory,
  now: number,
): Promise<Known | undefined> {
  const above = new Map([[start.fingerprint, start]]);
  for (const identity of above.values()) {
    for (const { master, state } of await stepsUp(identity, directory, now)) {
      if (state !== "active") continue;
      if (standingOf(master.identity, now).status === "revoked") return master;
      above.set(master.identity.fingerprint, master.identity);
    }
  }
}
