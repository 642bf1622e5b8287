import {
  EbpError,
  formatPayload,
  formatPublicIdentity,
  mergeIdentities,
  type Opened,
  type PublicIdentity,
  type Revocation,
  standingOf,
} from "../../../core/mod.ts";
import {
  ATTACHMENT_TYPES,
  findDocument,
  findDocuments,
  hashHex,
  type Link,
  type PayloadType,
  readRevocation,
  recipientsOf,
  type Relative,
} from "../../../core/internal/mod.ts";
import {
  type Book,
  encryptMessage,
  type Keyring,
  openBook,
  openMessage,
  type OpenOptions,
  profileOf,
  signMessage,
} from "../../../keyring/mod.ts";
import * as api from "../../api/messages.ts";
import { on } from "../http/route.ts";
import type { Module } from "../module.ts";

export const relative = (book: Book, fingerprint: string): Relative => ({
  fingerprint,
  name: book.find(fingerprint)?.name,
});

export function checkConfirmation(text: string, confirmedHash: string): void {
  if (hashHex(text) === confirmedHash) return;
  throw new EbpError("invalid-argument", "the text is not the one that was confirmed", "confirm it again");
}

/** What the page shows beside a verdict. It leaves out the content. */
export async function judged(book: Book, opened: Opened<unknown>): Promise<api.Judged> {
  const { verdict, signer } = opened;
  const known = signer && book.find(signer.fingerprint);
  const isContact = book.contacts.some(({ fingerprint }) => fingerprint === signer?.fingerprint);
  return {
    verdict,
    withheld: opened.ok ? undefined : opened.error.toJSON(),
    addresses: known && isContact ? (await profileOf(book, known)).addresses : undefined,
    stranger: verdict.status === "unknown-signer" && signer?.encryptionKey
      ? formatPublicIdentity(signer, { details: true })
      : undefined,
  };
}

async function read(keyring: Keyring, text: string, options: OpenOptions): Promise<api.OpenedText> {
  const [opened, book] = [await openMessage(keyring, text, options), await openBook(keyring)];
  const { openedBy, quoted, skipped, outside, trimmed } = opened;
  const content = opened.ok ? opened.content : undefined;
  return {
    kind: "message",
    ...await judged(book, opened),
    ...{ openedBy, quoted, skipped, trimmed },
    outside: !!outside,
    text: content?.text,
    recipients: content?.recipients.map((each) => relative(book, each)) ?? [],
    attachments: content?.attachmentIds.length ?? 0,
  };
}

const isOwn = (book: Book, fingerprint: string): boolean =>
  book.own.some((own) => own.fingerprint === fingerprint);

function previewOf(book: Book, identity: PublicIdentity): api.Preview {
  const { fingerprint } = identity;
  const known = book.find(fingerprint);
  const whole = known ? mergeIdentities(identity, known.identity) : identity;
  return {
    ...relative(book, fingerprint),
    held: isOwn(book, fingerprint) ? "own" : known?.trusted ? "contact" : undefined,
    status: standingOf(whole, book.keyring.now()).status,
    details: Object.fromEntries(whole.details.map(({ path, value }) => [path, value])),
  };
}

function describeRevocation(book: Book, revocation: Revocation): api.FoundRevocation {
  const { type, fingerprint, target, reason, certificate } = revocation;
  const identity = book.find(fingerprint)?.identity;
  if (identity) readRevocation(identity, certificate);
  const recorded = identity?.revocations.some((each) =>
    each.type === type && (type === "identity" || each.certificate === certificate)
  );
  return {
    kind: "revocation",
    subject: relative(book, fingerprint),
    state: !identity ? "unchecked" : recorded ? "recorded" : "new",
    own: isOwn(book, fingerprint),
    target: type === "detail" ? target : undefined,
    reason,
  };
}

function describeLink(book: Book, link: Link): api.FoundLink {
  const [master, child] = [link.masterFingerprint, link.childFingerprint].map((each) => relative(book, each));
  const awaits = !link.masterSignature ? master : !link.childSignature ? child : undefined;
  return {
    kind: "link",
    terms: { id: link.id, master, child, context: link.context, expires: link.expiry || undefined },
    recorded: !!book.find(child.fingerprint)?.identity.links.some(({ id }) => id === link.id),
    awaits: awaits && { ...awaits, own: isOwn(book, awaits.fingerprint) },
  };
}

const NEEDS_MORE: Partial<Record<PayloadType, "signature" | "file-signature" | "file">> = {
  "ebp-signature": "signature",
  "ebp-signed-file": "file-signature",
  "ebp-encrypted-file": "file",
  "ebp-encrypted-signed-file": "file",
  ...Object.fromEntries(ATTACHMENT_TYPES.map((type) => [type, "file"])),
};

/** Undefined for a message. */
async function describe(keyring: Keyring, text: string): Promise<api.Finding | undefined> {
  const first = findDocument(text).value;
  if (first.kind === "payload") {
    const kind = NEEDS_MORE[first.payload.type];
    return kind && { kind };
  }
  const book = await openBook(keyring);
  if (first.kind === "identity-file") return { kind: "backup", identity: previewOf(book, first.identity) };
  // An import takes every block, so an identity behind a certificate must not become a contact unseen.
  const identities = findDocuments(text).flatMap((each) =>
    each.kind === "public-identity" ? previewOf(book, each.identity) : []
  );
  if (first.kind === "public-identity" || identities.length > 0) {
    const distinct = new Map(identities.map((each) => [each.fingerprint, each]));
    return { kind: "identities", identities: [...distinct.values()] };
  }
  return first.kind === "link" ? describeLink(book, first.link) : describeRevocation(book, first.revocation);
}

export function messagesModule(): Module {
  return {
    routes: [
      on(api.write, async ({ text, recipients, sign }, call) => {
        if (sign) checkConfirmation(text, sign.confirmed);
        const keyring = { ...call.keyring, identity: sign?.identity };
        const payload = sign && !recipients
          ? await signMessage(keyring, text, { detached: sign.detached })
          : await encryptMessage(keyring, text, { recipients: recipients ?? [], sign: !!sign });
        const book = await openBook(keyring);
        return {
          armor: formatPayload(payload, { armor: true }),
          recipients: recipientsOf(payload).map((each) => relative(book, each)),
        };
      }),
      on(api.open, async ({ text, signedText, allow }, { keyring, locked }) => {
        const finding = await describe(keyring, text);
        if (finding && (finding.kind !== "signature" || signedText === undefined)) return finding;
        try {
          return await read(keyring, text, { allow, detachedText: signedText, tryTrimmed: !!signedText });
        } catch (error) {
          if (locked.length === 0) throw error;
          return { kind: "locked" as const, identity: locked[0] };
        }
      }),
      on(api.preview, async ({ text }, { keyring }) => {
        const finding = await describe(keyring, text);
        return {
          kind: finding?.kind ?? "message" as const,
          identities: finding?.kind === "identities" ? finding.identities : [],
        };
      }),
    ],
  };
}
