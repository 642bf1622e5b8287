/** A cache for the user alone: its files as sealed streams, and whether what it holds may still be shown. */
import { EbpError, type Identity, standingOf } from "../../../core/mod.ts";
import { attempt } from "../../../core/base/mod.ts";
import { deriveHybridKey, publicIdentity } from "../../../core/identity/mod.ts";
import {
  collector,
  openBody,
  readStreamHeader,
  sourceOfBytes,
  unlockWithIdentity,
  writeStream,
} from "../../../core/stream/mod.ts";
import { hasExpired, namedBy } from "../../../core/trust/mod.ts";
import { type Book, isOwn, openBook } from "../../store/everyone.ts";
import { statedFingerprint } from "../../store/identity-file.ts";
import type { Keyring } from "../../store/keyring.ts";
import { reach } from "../../store/relatives.ts";
import { storeStamp } from "../../store/stamp.ts";
import { selectedName } from "../../store/state-file.ts";
import type { Assessment, OpenedMail } from "./opened.ts";

/** Most of these files are small, and a stream takes several buffers of a chunk's size. */
const CHUNK_BITS = 16;

/** The current one first. */
function unlockedIdentities(keyring: Keyring): Identity[] {
  const current = attempt(() => statedFingerprint(keyring, selectedName(keyring)));
  const all = [...keyring.session.unlocked.values()];
  if (all.length === 0) throw new EbpError("password-needed", "EBP is locked", "enter your password");
  return all.sort((a, b) => Number(b.fingerprint === current) - Number(a.fingerprint === current));
}

/** An unsigned stream with one hybrid slot, for the current identity or, while that is locked, another. */
export async function sealCache(keyring: Keyring, bytes: Uint8Array): Promise<Uint8Array> {
  const [[identity], sink] = [unlockedIdentities(keyring), collector()];
  const hybridKeys = new Map([[identity.fingerprint, await deriveHybridKey(identity)]]);
  const options = { now: keyring.now(), chunkBits: CHUNK_BITS, sealing: { hybridKeys } };
  await writeStream(sourceOfBytes(bytes), sink, [publicIdentity(identity)], options);
  return sink.bytes();
}

/** Undefined if it is damaged, or for no identity that is unlocked. It never asks for a password. */
export async function openCache(keyring: Keyring, sealed: Uint8Array): Promise<Uint8Array | undefined> {
  const [identities, source, sink] = [unlockedIdentities(keyring), sourceOfBytes(sealed), collector()];
  try {
    const header = await readStreamHeader(source);
    for (const identity of identities) {
      const key = await unlockWithIdentity(header, identity);
      if (!key) continue;
      const opened = await (await openBody(source, key)).stage(source, sink, { now: keyring.now() });
      return opened.ok ? sink.bytes() : undefined;
    }
  } catch (error) {
    if (!(error instanceof EbpError)) throw error;
  }
}

const unlockedKeys = ({ session }: Keyring): string =>
  `unlocked ${[...session.unlocked.values()].map(({ fingerprint }) => fingerprint).sort().join()}`;

/** Changes with all that could overturn a ground, except the time. */
export const circumstancesOf = (keyring: Keyring): string =>
  `${storeStamp(keyring)} ${unlockedKeys(keyring)}`;

const AND = " & ";

/**
 * The facts on which it rests that a mail's content was shown or withheld, where that can change. Without `opened`,
 * the mail needed an identity that is locked.
 */
export function groundOf(keyring: Keyring, opened?: OpenedMail): string | undefined {
  if (!opened || opened.assessment.withheld?.code === "not-for-your-key") return unlockedKeys(keyring);
  const reader = opened.openedBy && `reader ${statedFingerprint(keyring, opened.openedBy)}`;
  return [signerGround(opened.assessment), reader].filter(Boolean).join(AND) || undefined;
}

/** A successor stands in for an identity that is kept, so that a rotation leaves old mail searchable. */
function mayRead(book: Book, reader: string): boolean {
  return isOwn(book, reader) &&
    [...book.keyring.session.unlocked.values()].some(({ fingerprint }) => {
      if (fingerprint === reader) return true;
      const identity = book.find(fingerprint)?.identity;
      return !!identity && reach(book, identity, (each) => namedBy(each, "predecessor")).includes(reader);
    });
}

function signerGround({ verdict, stranger }: Assessment): string | undefined {
  if (!verdict?.signer) return stranger && `unknown ${stranger}`;
  return `${["revoked", "expired"].includes(verdict.status) ? verdict.status : "active"} ${verdict.signer}`;
}

/** Those of `grounds` that no longer hold, and a test of whether a signer has expired since. */
export async function checkGrounds(
  keyring: Keyring,
  grounds: readonly string[],
): Promise<{ fallen: string[]; isOutdated: () => boolean }> {
  const book = grounds.length > 0 ? await openBook(keyring) : undefined;
  let expiry: number | undefined;
  function holds(ground: string): boolean {
    const [status, fingerprint] = ground.split(" ");
    if (status === "unlocked") return ground === unlockedKeys(keyring);
    if (status === "reader") return mayRead(book!, fingerprint);
    const known = book!.find(fingerprint);
    if (!known) return status === "unknown" || status === "active";
    const standing = standingOf(known.identity, keyring.now());
    if (standing.status === "active" && standing.expires) {
      expiry = Math.min(expiry ?? Infinity, standing.expires);
    }
    return standing.status === status;
  }
  // A record that is damaged vouches for nothing.
  const fallen = grounds.filter((ground) => !attempt(() => ground.split(AND).every(holds)));
  return { fallen, isOutdated: () => hasExpired(expiry, keyring.now()) };
}
