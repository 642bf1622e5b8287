/** Bringing a key server up to date with an identity. Every step can be repeated. */
import {
  type Detail,
  EbpError,
  type Identity,
  mergeIdentities,
  type PublicIdentity,
  type Revocation,
} from "../../core/mod.ts";
import {
  adoptRecords,
  attachDetail,
  canonicalJson,
  EMERGENCY_NONCE,
  endDetailsUntil,
  findDocument,
  isEnded,
  isRevoked,
  type JsonObject,
  mailSafeJson,
  messageString,
  publicIdentity,
  raiseNonces,
  readFirstBlock,
  readPublicIdentity,
  readRevocation,
  reissueRevocation,
  signString,
  stateHash,
  STATEMENT_PREFIX,
  writeKeys,
  writePublicIdentity,
} from "../../core/internal/mod.ts";
import { openBook } from "../book.ts";
import { learn } from "../contacts.ts";
import { selfOf } from "../details.ts";
import type { Keyring } from "../keyring.ts";
import { announceSigning, changeIdentity, unlock } from "../unlock.ts";
import { requireServer } from "./address.ts";
import { request } from "./http.ts";
import { publishLinks } from "./links.ts";
import { fetchPublished, nonceFrom, notPublished, type Published } from "./records.ts";

/** How far to skip when a server that does not publish its nonces calls ours used. */
const NONCE_LEAP = 1000;

export interface Publication {
  readonly server: string;
  readonly fingerprint: string;
  /** The keys were not on the server before. */
  readonly registered: boolean;
  /** The paths of the details that were sent. */
  readonly details: readonly string[];
  readonly revokedDetails: readonly string[];
  readonly statements: number;
  readonly links: number;
  /** The server now holds the identity's revocation. */
  readonly revoked: boolean;
}

/** Which detail paths to send. Statements and an identity's revocation always go. */
type Scope = (path: string) => boolean;

async function signRegistration(identity: Identity): Promise<string> {
  const toState = stateHash({ ...writeKeys(identity), details: {} });
  return await signString(identity, messageString(canonicalJson({ fromState: null, toState })));
}

async function register(
  keyring: Keyring,
  identity: PublicIdentity,
  stateSignature: string,
): Promise<Published> {
  const keys = writeKeys(identity);
  await request(keyring, "/identity", {
    ...keys,
    fromState: null,
    toState: stateHash({ ...keys, details: {} }),
    stateSignature,
  });
  return { identity: publicIdentity(identity), verified: {}, claimants: [] };
}

function nextNonces(record: Published): { detail: number; revocation: number } {
  const { identity } = record;
  const after = (records: readonly { nonce: number }[]): number =>
    Math.max(0, ...records.map(({ nonce }) => nonce + 1));
  return {
    detail: nonceFrom(after([...identity.details, ...identity.statements]), record),
    revocation: after(identity.revocations.filter(({ nonce }) => nonce < EMERGENCY_NONCE)),
  };
}

interface Plan {
  /** Live on the server, and replaced here without a revocation yet. A server overwrites nothing. */
  readonly superseded: readonly Detail[];
  readonly detailRevocations: readonly Revocation[];
  readonly proofs: readonly Detail[];
  readonly revocation?: Revocation;
}

function planFor(local: PublicIdentity, remote: PublicIdentity, scope: Scope): Plan {
  if (isRevoked(remote)) return { superseded: [], detailRevocations: [], proofs: [] };
  const staying = [
    ...remote.details.filter((detail) => !isEnded(detail, local.revocations)),
    ...remote.statements,
  ];
  const there = (path: string): Detail | undefined => staying.find((detail) => detail.path === path);
  const replaces = (mine: Detail, theirs?: Detail): boolean =>
    !!theirs && theirs.value !== mine.value && theirs.timestamp < mine.timestamp;
  const wanted = local.details.filter((detail) => scope(detail.path) && !isEnded(detail, remote.revocations));
  const ending = (detail: Detail): Revocation[] =>
    local.revocations.filter((each) => isEnded(detail, [each])).slice(-1);
  return {
    superseded: wanted.flatMap((mine) => replaces(mine, there(mine.path)) ? there(mine.path)! : []),
    detailRevocations: remote.details.filter(({ path }) => scope(path)).flatMap(ending).sort((a, b) =>
      a.nonce - b.nonce
    ),
    proofs: [...wanted, ...local.statements].filter(({ path }) => !there(path)).sort((a, b) =>
      a.nonce - b.nonce
    ),
    revocation: local.revocations.findLast(({ type }) => type === "identity"),
  };
}

/** Whether the server holds something that another copy of this identity signed later. */
function isAhead(remote: PublicIdentity, local: PublicIdentity): boolean {
  const newer = (theirs: Detail): boolean =>
    !isEnded(theirs, local.revocations) &&
    ![...local.details, ...local.statements].some((mine) =>
      mine.path === theirs.path && mine.timestamp >= theirs.timestamp
    );
  return [...remote.details, ...remote.statements].some(newer) ||
    mergeIdentities(local, remote).revocations.length > local.revocations.length;
}

/** Takes in the server's newer records, then signs again whatever the server would refuse for its nonce. */
async function prepare(own: Identity, record: Published, scope: Scope, now: number): Promise<Identity> {
  const next = nextNonces(record);
  let identity = raiseNonces(adoptRecords(own, record.identity), next);
  const plan = planFor(identity, record.identity, scope);
  for (
    const { target, timestamp, reason } of plan.detailRevocations.filter(({ nonce }) =>
      nonce < next.revocation
    )
  ) {
    identity = await endDetailsUntil(identity, target!, timestamp, reason);
  }
  for (const { path, timestamp } of plan.superseded) {
    identity = await endDetailsUntil(identity, path, timestamp, "Replaced");
  }
  if (!plan.revocation) {
    const stale = planFor(identity, record.identity, scope).proofs.filter(({ nonce }) => nonce < next.detail);
    for (const { path, value } of stale) identity = await attachDetail(identity, path, value, now);
  } else if (plan.revocation.nonce < (identity.record.revocationNonce ?? 0) - 1) {
    identity = await reissueRevocation(identity, now);
  }
  return identity;
}

function needsSigning(local: PublicIdentity, record: Published, scope: Scope): boolean {
  const [plan, next] = [planFor(local, record.identity, scope), nextNonces(record)];
  const revocations = [...plan.detailRevocations, ...plan.revocation ? [plan.revocation] : []];
  if (revocations.some(({ nonce }) => nonce < next.revocation)) return true;
  // A revocation must go out even when the password is lost, so nothing else may ask for it then.
  if (plan.revocation || isRevoked(record.identity)) return false;
  return plan.superseded.length > 0 || plan.proofs.some(({ nonce }) => nonce < next.detail) ||
    isAhead(record.identity, local);
}

async function postRevocation(
  keyring: Keyring,
  { fingerprint, type, target, certificate }: Revocation,
): Promise<void> {
  await request(keyring, "/revoke", { fingerprint, type, target, certificate });
}

/** Sends what the server lacks, in nonce order, and the identity's revocation last, as it closes the record. */
async function upload(
  keyring: Keyring,
  local: PublicIdentity,
  record: Published,
  scope: Scope,
  registered: boolean,
): Promise<Publication> {
  const [plan, next, { fingerprint }] = [planFor(local, record.identity, scope), nextNonces(record), local];
  const sent: Detail[] = [];
  try {
    for (const revocation of plan.detailRevocations) await postRevocation(keyring, revocation);
    for (const detail of plan.proofs) {
      if (detail.nonce < next.detail || (plan.revocation && !detail.path.startsWith(STATEMENT_PREFIX))) {
        continue;
      }
      const reply = await request(keyring, "/detail", {
        fingerprint,
        path: detail.path,
        detail: detail.value,
        proof: detail.proof,
      });
      if (reply.warning !== undefined) {
        keyring.warn("the key server could not send a verification mail for your address");
      }
      sent.push(detail);
    }
  } catch (error) {
    // Nothing that a server refuses may keep it from hearing a revocation.
    if (!plan.revocation || !(error instanceof EbpError) || error.code !== "rejected") throw error;
    keyring.warn(error.message);
  }
  if (plan.revocation) await postRevocation(keyring, plan.revocation);
  const details = sent.map(({ path }) => path).filter((path) => !path.startsWith(STATEMENT_PREFIX));
  return {
    server: requireServer(keyring),
    fingerprint,
    registered,
    details,
    revokedDetails: plan.detailRevocations.map(({ target }) => target!).filter((path) =>
      !details.includes(path)
    ),
    statements: sent.length - details.length,
    links: 0,
    revoked: !!plan.revocation || isRevoked(record.identity),
  };
}

/** Publishes the selected identity. The password is asked for only if something has to be signed. */
export async function publish(keyring: Keyring, scope?: Scope): Promise<Publication> {
  requireServer(keyring);
  const { name, identity } = selfOf(await openBook(keyring));
  const found = await fetchPublished(keyring, identity.fingerprint);
  if (found) await learn(keyring, found.identity);
  else announceSigning(keyring, await unlock(keyring, name));
  const record = found ??
    await register(keyring, identity, await signRegistration(await unlock(keyring, name)));
  const inScope = scope ?? (() => true);

  async function attemptWith(record: Published): Promise<Publication> {
    const local = needsSigning(identity, record, inScope)
      ? await changeIdentity(keyring, name, (own) => prepare(own, record, inScope, keyring.now()))
      : identity;
    return await upload(keyring, local, record, inScope, !found);
  }

  const publication = await attemptWith(record).catch(async (error) => {
    if (!(error instanceof EbpError) || error.code !== "rejected" || !/nonce/i.test(error.message)) {
      throw error;
    }
    // Nonces that another copy spent on verification mail show nowhere on the reference's server.
    const again = await fetchPublished(keyring, identity.fingerprint) ?? record;
    return attemptWith({
      ...again,
      nextDetailNonce: again.nextDetailNonce ?? nextNonces(again).detail + NONCE_LEAP,
    });
  });
  return { ...publication, links: scope || publication.revoked ? 0 : await publishLinks(keyring, identity) };
}

/** For an identity that stays offline: its export, with the signature that lets any machine publish it. */
export async function writePublication(keyring: Keyring): Promise<string> {
  const { name, identity } = selfOf(await openBook(keyring));
  const own = await unlock(keyring, name);
  announceSigning(keyring, own);
  return mailSafeJson({
    ...writePublicIdentity({ ...identity, links: [] }),
    publicationSignature: await signRegistration(own),
  });
}

/** Publishes the output of {@link writePublication}. It needs no identity and no password. */
export async function publishFile(keyring: Keyring, text: string): Promise<Publication> {
  const read = (
    document: JsonObject,
  ): [PublicIdentity, unknown] => [readPublicIdentity(document), document.publicationSignature];
  const [identity, signature] = readFirstBlock(text, read).value;
  if (typeof signature !== "string") {
    throw new EbpError(
      "wrong-kind",
      "this export was not made for publishing",
      'its owner makes one with "ebp publish -o FILE"',
    );
  }
  const found = await fetchPublished(keyring, identity.fingerprint);
  const publication = await upload(
    keyring,
    identity,
    found ?? await register(keyring, identity, signature),
    () => true,
    !found,
  );
  const left = planFor(
    identity,
    (await fetchPublished(keyring, identity.fingerprint))?.identity ?? identity,
    () => true,
  );
  if (left.superseded.length + left.proofs.length > 0) {
    keyring.warn(
      "some details could not be sent: on the offline machine, revoke them, set them again and make a new file",
    );
  }
  return publication;
}

/** Submits an emergency or revocation certificate. It needs no key and no password, nor even the identity. */
export async function publishCertificate(
  keyring: Keyring,
  text: string,
): Promise<{ server: string; fingerprint: string }> {
  const { fingerprint, certificate } = readCertificate(text);
  const record = await fetchPublished(keyring, fingerprint);
  if (!record) throw notPublished(fingerprint, "send the certificate to your contacts, who can import it");
  const revocation = readRevocation(record.identity, certificate);
  if (revocation.type === "detail" || !isRevoked(record.identity)) await postRevocation(keyring, revocation);
  return { server: requireServer(keyring), fingerprint };
}

export function readCertificate(text: string): Revocation {
  const document = findDocument(text).value;
  if (document.kind === "revocation") return document.revocation;
  throw new EbpError(
    "wrong-kind",
    "this is not a revocation or emergency certificate",
    '"ebp inspect" tells what it is',
  );
}
