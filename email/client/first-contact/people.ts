/** The people whose identities a mail carries, and which of them is its sender. */
import { EbpError, mergeIdentities, type PublicIdentity } from "../../../core/mod.ts";
import { groupBy } from "../../../core/base/mod.ts";
import { addressClaim } from "../../../core/identity/mod.ts";
import {
  addFromMail,
  type Carried,
  describePeople,
  identitiesInFile,
  identitiesInText,
  type MailPerson,
} from "../../../keyring/exchange/mail/people/mod.ts";
import { type Added, adoptSigner, type Keyring } from "../../../keyring/mod.ts";
import type { Person } from "../mime.ts";
import type { MessageView, ReadMessage } from "../read.ts";
import { isAddress } from "../shapes/mod.ts";
import { hasInvitationSubject, INVITATION } from "./invitation-marks.ts";

const MAX_PEOPLE = 20;
const IN_PLACE = "[An EBP identity]";

export interface PersonInMail extends MailPerson {
  /** The attachments that hold it. */
  readonly files: readonly number[];
  /** The mail is an invitation from this identity. */
  readonly invites: boolean;
  /** It signed the mail. */
  readonly signed: boolean;
}

/** A message with people in place of their identities' JSON. */
export interface ShownMessage extends MessageView {
  readonly people: readonly PersonInMail[];
}

interface Arrival extends Carried {
  readonly files: number[];
  readonly invites: boolean;
  readonly signed: boolean;
  readonly sender?: Person;
}

/** Whoever signed this very mail, with the keys to write back. */
export function signerOf({ opened }: ReadMessage): PublicIdentity | undefined {
  const { quoted, withheld } = opened?.assessment ?? {};
  return quoted || withheld || !opened?.signer?.encryptionKey ? undefined : opened.signer;
}

/** From, where it names one usable address. */
export const authorOf = ({ view: { from }, severalAuthors }: ReadMessage): Person | undefined =>
  from && !severalAuthors && isAddress(from.address) ? from : undefined;

function gather(message: ReadMessage): { arrivals: Arrival[]; view: MessageView } {
  const { view, files, opened } = message;
  const [inside, outside] = [view.text ?? "", view.unprotected].map((text) =>
    identitiesInText(text, IN_PLACE)
  );
  const isQuoted = !!opened?.assessment.quoted;
  const all: (Carried & { file?: number })[] = [
    ...inside.found.map((each) => ({ ...each, quoted: each.quoted || isQuoted })),
    ...outside.found,
  ];
  // The sender's own comes last.
  for (let [file, tried] = [files.length - 1, 0]; file >= 0 && tried < MAX_PEOPLE; file--) {
    const { within, encrypted, name } = view.files[file];
    const found = files[file] ? identitiesInFile(files[file]!.data) : [];
    const quoted = within !== undefined || (encrypted && isQuoted);
    all.push(...found.map((identity) => ({ identity, quoted, file })));
    tried += found.length || Number(name.endsWith(".json"));
  }
  const [signer, author] = [signerOf(message), authorOf(message)];
  const groups = [...groupBy(all, ({ identity }) => identity.fingerprint).values()];
  const arrivals = groups.map((copies): Arrival => {
    const [first, ...rest] = copies.map(({ identity }) => identity);
    const signed = first.fingerprint === signer?.fingerprint;
    const identity = signed ? mergeIdentities(signer, first, ...rest) : mergeIdentities(first, ...rest);
    const quoted = copies.every((each) => each.quoted);
    const files = [...new Set(copies.flatMap(({ file }) => file ?? []))];
    // In signed mail, only the signer is the sender.
    const mayBeSender = !!author && !quoted && (signed || !opened?.signer || isQuoted) &&
      !opened?.assessment.withheld;
    const invites = mayBeSender && groups.length === 1 && hasInvitationSubject(view.subject) &&
      files.some((file) => view.files[file].name === INVITATION.fileName);
    const isSender = mayBeSender && (signed || invites || !!addressClaim(identity.details, author.address));
    return { identity, quoted, files, invites, signed, sender: isSender ? author : undefined };
  });
  return {
    arrivals,
    view: {
      ...view,
      unprotected: outside.rest,
      // The HTML would show the JSON all the same.
      ...inside.found.length > 0 && { text: inside.rest, html: undefined, images: {} },
    },
  };
}

const gathered = new WeakMap<ReadMessage, ReturnType<typeof gather>>();

export function carriedBy(message: ReadMessage): ReturnType<typeof gather> {
  if (!gathered.has(message)) gathered.set(message, gather(message));
  return gathered.get(message)!;
}

/** `isOwn` tells the addresses of the user's accounts, which no mail gives to anyone. */
type IsOwn = (address: string) => boolean;

const guarded = <T extends { sender?: Person }>(arrival: T, isOwn?: IsOwn): T =>
  arrival.sender && isOwn?.(arrival.sender.address)
    ? { ...arrival, sender: undefined, invites: false }
    : arrival;

export async function showPeople(
  keyring: Keyring,
  message: ReadMessage,
  isOwn?: IsOwn,
): Promise<ShownMessage> {
  const { view, arrivals: all } = carriedBy(message);
  const arrivals = all.map((each) => guarded(each, isOwn));
  const people = (await describePeople(keyring, arrivals)).map((person, index) => {
    const { files, invites, signed } = arrivals[index];
    return { ...person, files, signed, invites: invites && person.held !== "own" };
  });
  return { ...view, people };
}

/** Adds the identity with this fingerprint or, without one, the mail's unknown signer. */
export async function addPerson(
  keyring: Keyring,
  message: ReadMessage,
  fingerprint?: string,
  isOwn?: IsOwn,
): Promise<Added> {
  const { opened } = message;
  const wanted = fingerprint ?? opened?.assessment.stranger;
  const arrival = carriedBy(message).arrivals.find(({ identity }) => identity.fingerprint === wanted);
  if (fingerprint !== undefined && wanted !== opened?.assessment.stranger) {
    if (!arrival) throw new EbpError("not-found", "this mail does not carry that identity", "open it again");
    return await addFromMail(keyring, guarded(arrival, isOwn));
  }
  if (!opened) throw new EbpError("invalid-argument", "this mail is not signed");
  // The key server knows of revocations that the mail leaves out.
  const added = await adoptSigner(keyring, opened);
  const signer = signerOf(message);
  const known = arrival ?? (signer && { identity: signer, sender: authorOf(message) });
  return known ? { ...await addFromMail(keyring, guarded(known, isOwn)), outcome: added.outcome } : added;
}
