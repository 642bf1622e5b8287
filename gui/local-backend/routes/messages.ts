import {
  EbpError,
  formatPayload,
  formatPublicIdentity,
  type Opened,
  type PublicIdentity,
  standingOf,
} from "../../../core/mod.ts";
import {
  ATTACHMENT_TYPES,
  type Document,
  findDocument,
  findDocuments,
  hashHex,
  PAYLOAD_TYPES,
  type PayloadType,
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

const relative = (book: Book, fingerprint: string): Relative => ({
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

function previewOf(book: Book, identity: PublicIdentity): api.Preview {
  const known = book.find(identity.fingerprint);
  const views = [identity, known?.identity ?? identity].map((view) =>
    standingOf(view, book.keyring.now()).status
  );
  return {
    ...relative(book, identity.fingerprint),
    status: views.includes("revoked") ? "revoked" : views[0],
    details: Object.fromEntries(identity.details.map(({ path, value }) => [path, value])),
  };
}

function describe(book: Book, document: Document, text: string): api.Finding {
  switch (document.kind) {
    case "public-identity":
      return {
        kind: "identities",
        identities: findDocuments(text).flatMap((each) =>
          each.kind === "public-identity" ? previewOf(book, each.identity) : []
        ),
      };
    case "identity-file":
      return { kind: "backup", identity: previewOf(book, document.identity) };
    case "revocation": {
      const { type, fingerprint, target, reason } = document.revocation;
      return {
        kind: "revocation",
        subject: relative(book, fingerprint),
        reason,
        target: type === "detail" ? target : undefined,
      };
    }
    case "link": {
      const { link } = document;
      const [master, child] = [link.masterFingerprint, link.childFingerprint].map((each) =>
        relative(book, each)
      );
      const awaits = !link.masterSignature ? master : !link.childSignature ? child : undefined;
      const terms = { id: link.id, master, child, context: link.context, expires: link.expiry || undefined };
      return { kind: awaits ? "proposal" : "link", terms, awaits };
    }
    case "payload": {
      const { label } = PAYLOAD_TYPES[document.payload.type];
      throw new EbpError("wrong-kind", `this ${label} is not an identity or certificate`, "use Open for it");
    }
  }
}

const NEEDS_MORE: Partial<Record<PayloadType, "signature" | "file-signature" | "file" | "attachment">> = {
  "ebp-signature": "signature",
  "ebp-signed-file": "file-signature",
  "ebp-encrypted-file": "file",
  "ebp-encrypted-signed-file": "file",
  ...Object.fromEntries(ATTACHMENT_TYPES.map((type) => [type, "attachment"])),
};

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
      on(api.open, async ({ text, signedText, allow }, { keyring }) => {
        const document = findDocument(text).value;
        if (document.kind !== "payload") return describe(await openBook(keyring), document, text);
        const kind = NEEDS_MORE[document.payload.type];
        if (kind && (kind !== "signature" || signedText === undefined)) return { kind };
        return await read(keyring, text, {
          allow,
          detachedText: signedText,
          tryTrimmed: signedText !== undefined,
        });
      }),
      on(
        api.preview,
        async ({ text }, { keyring }) => describe(await openBook(keyring), findDocument(text).value, text),
      ),
    ],
  };
}
