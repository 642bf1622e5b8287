/** Proposals for hierarchy links as they travel: by file, or through the key server. */
import { EbpError } from "../../core/mod.ts";
import { attempt } from "../../core/base/mod.ts";
import { findDocument } from "../../core/document/mod.ts";
import { isPartyTo, parseLink } from "../../core/identity/mod.ts";
import { signRejection } from "../../core/publication/mod.ts";
import { quote } from "../../core/text/mod.ts";
import { selfOf } from "../identities/details.ts";
import { announceSigning, unlock } from "../identities/unlock.ts";
import { type LinkTerms, type LinkView, termsOf } from "../lifecycle/hierarchy.ts";
import {
  dropProposal,
  linkFile,
  type Offer,
  type ProposeOptions,
  proposerTo,
  signOffer,
  signProposal,
  withdrawIfOwn,
} from "../lifecycle/proposals.ts";
import { type Book, openBook } from "../store/everyone.ts";
import type { Keyring } from "../store/keyring.ts";
import { loadPending, proposerOf } from "../store/proposals-file.ts";
import { pinned } from "../store/state-file.ts";
import { lookUp, request } from "./http.ts";
import { publish } from "./publish.ts";
import { pushChange } from "./push.ts";
import { fetchPublished, integerIn, objectsIn } from "./records.ts";
import { configuredServer, requireServer } from "./server-url.ts";

export interface Proposal extends LinkTerms {
  /** Whether it waits for the selected identity, or for the other side. */
  readonly direction: "incoming" | "outgoing";
  /** The key server's number for it, if it is there. */
  readonly serverId?: number;
}

/** A proposal by the server's number or the start of its link id, or the text of a proposal file. */
export type ProposalRef = { readonly id: string } | { readonly text: string };

type FoundOffer = Offer & { readonly serverId?: number };
type Push = { readonly push?: boolean };

async function offersOnServer(keyring: Keyring, self: string): Promise<FoundOffer[]> {
  const reply = await lookUp(keyring, `/hierarchy/pending/${self}`);
  return objectsIn(reply?.proposals).flatMap(({ id, certificate }) => {
    const link = attempt(() => parseLink(String(certificate)));
    return link && isPartyTo(link, self) && integerIn(id)
      ? { link, parties: [], serverId: integerIn(id) }
      : [];
  });
}

/** The proposals in this store and, where one is set, on the key server. Signatures are checked on accepting. */
export async function listProposals(keyring: Keyring, { localOnly = false } = {}): Promise<Proposal[]> {
  const book = await openBook(keyring);
  const { identity } = selfOf(book);
  const remote = localOnly || configuredServer(keyring) === undefined
    ? []
    : await offersOnServer(keyring, identity.fingerprint).catch((error) => {
      if (!(error instanceof EbpError)) throw error;
      keyring.warn(`proposals on the key server are not shown: ${error.message}`);
      return [];
    });
  const local: FoundOffer[] = loadPending(keyring).filter((link) => isPartyTo(link, identity.fingerprint))
    .map((
      link,
    ) => ({ link, parties: [] }));
  const offers = new Map([...local, ...remote].map((offer) => [offer.link.id, offer]));
  return [...offers.values()].filter(({ link }) => !identity.links.some(({ id }) => id === link.id)).map((
    { link, serverId },
  ) => ({
    ...termsOf(book, link),
    direction: proposerOf(link) === identity.fingerprint ? "outgoing" : "incoming",
    serverId,
  }));
}

async function findOffer(keyring: Keyring, ref: ProposalRef, self: string): Promise<FoundOffer> {
  if ("text" in ref) {
    const document = findDocument(ref.text).value;
    if (document.kind === "link") return document;
    throw new EbpError("wrong-kind", "this is not a hierarchy proposal", '"ebp inspect" tells what it is');
  }
  const isNamed = ({ link, serverId }: FoundOffer): boolean =>
    `${serverId}` === ref.id || (ref.id.length >= 8 && link.id.startsWith(ref.id));
  const local = loadPending(keyring).map((link): FoundOffer => ({ link, parties: [] })).find(isNamed);
  const offer = local ?? (configuredServer(keyring) && (await offersOnServer(keyring, self)).find(isNamed));
  if (!offer) {
    throw new EbpError(
      "not-found",
      `there is no proposal ${quote(ref.id)}`,
      '"ebp hierarchy list" shows them',
    );
  }
  return offer;
}

/** The selected identity, kept as it is now. It fails early if there is no server to push to. */
function bookFor(keyring: Keyring, { push }: Push): Promise<Book> {
  if (push) requireServer(keyring);
  return openBook(pinned(keyring));
}

/** `file` is what to hand to the other side. */
export async function proposeLink(
  caller: Keyring,
  who: string,
  options: ProposeOptions & Push,
): Promise<Proposal & { file: string }> {
  const book = await bookFor(caller, options);
  const { keyring } = book;
  const link = await signProposal(keyring, who, options);
  let serverId: number | undefined;
  if (options.push) {
    await publish(keyring, () => false);
    const { proposal } = await request(keyring, "/hierarchy/propose", {
      proposerFingerprint: proposerOf(link),
      certificate: link.certificate,
    });
    serverId = integerIn(objectsIn([proposal])[0]?.id);
  }
  const file = linkFile(await openBook(keyring), link);
  return { ...termsOf(book, link), direction: "outgoing", serverId, file };
}

/** One that came from the server is accepted there. `file` is the finished link. */
export async function acceptProposal(
  caller: Keyring,
  ref: ProposalRef,
  options: Push = {},
): Promise<LinkView & { file: string; pushed: boolean }> {
  const book = await bookFor(caller, options);
  const { keyring } = book;
  const { serverId, ...offer } = await findOffer(keyring, ref, selfOf(book).identity.fingerprint);
  const fetched = serverId && await fetchPublished(keyring, proposerTo(book, offer.link));
  const { link, view } = await signOffer(book, fetched ? { ...offer, parties: [fetched.identity] } : offer);
  if (serverId) {
    await request(keyring, "/hierarchy/accept", { proposalId: serverId, certificate: link.certificate });
  } else if (options.push) {
    await publish(keyring, () => false);
    await request(keyring, "/hierarchy", { certificate: link.certificate });
  }
  return { ...view, file: linkFile(await openBook(keyring), link), pushed: !!serverId || !!options.push };
}

/** Drops a proposal from this store or the key server. With `push`, one that is in both leaves both. */
export async function rejectProposal(
  caller: Keyring,
  ref: ProposalRef,
  options: Push = {},
): Promise<LinkTerms & { withdrawn: boolean }> {
  const book = await bookFor(caller, options);
  const [{ keyring }, { fingerprint }] = [book, selfOf(book).identity];
  const { link, serverId } = await findOffer(keyring, ref, fingerprint);
  const withdrawn = await withdrawIfOwn(book, link);
  if (withdrawn && options.push) await pushChange(keyring, "statement");
  const proposalId = serverId ??
    (options.push && !withdrawn &&
      (await offersOnServer(keyring, fingerprint)).find((each) => each.link.id === link.id)?.serverId);
  if (proposalId) {
    const own = await unlock(keyring);
    announceSigning(keyring, own);
    const fields = { fingerprint, proposalId, timestamp: keyring.now() };
    await request(keyring, "/hierarchy/reject", { ...fields, signature: await signRejection(own, fields) });
  }
  await dropProposal(keyring, link, withdrawn);
  return { ...termsOf(book, link), withdrawn };
}
