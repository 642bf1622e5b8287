import { EbpError, formatPayload, formatPublicIdentity, type Opened } from "../../../core/mod.ts";
import { hashHex } from "../../../core/crypto/mod.ts";
import { ATTACHMENT_TYPES, type PayloadType } from "../../../core/payload/mod.ts";
import { detectInText, holdsAge } from "../../../core/sealing/mod.ts";
import { collector, locksOf, readStreamHeader, sourceOfBytes } from "../../../core/stream/mod.ts";
import { fromUtf8, isMail, MAIL_START_BYTES, toUtf8 } from "../../../core/text/mod.ts";
import {
  type Book,
  destinationOfSink,
  type Keyring,
  openBook,
  type OpenedThing,
  openMessage,
  type OpenOptions,
  openTo,
  previewText,
  profileOf,
  relativeOf,
  sealText,
  signMessage,
} from "../../../keyring/mod.ts";
import type { Protection } from "../../api/sealing.ts";
import { offering, requestOf, sealedOf } from "./sealing.ts";
import { on, type Operation } from "./operation.ts";
import * as api from "../../api/messages.ts";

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

export function protectionOf(opened: OpenedThing): Protection | undefined {
  const { encrypted, format, openedBy } = opened;
  return encrypted
    ? { format, openedBy, created: opened.ok ? opened.content.created : undefined }
    : undefined;
}

/** `text` is what was opened, and is left out unless the verdict released it. */
export async function messageOf(book: Book, opened: OpenedThing, text: string): Promise<api.OpenedText> {
  return {
    kind: "message",
    ...await judged(book, opened),
    text: opened.ok ? text : undefined,
    protection: protectionOf(opened),
    recipients: opened.ok ? opened.content.recipients.map((each) => relativeOf(book, each)) : [],
    attachments: opened.attachmentIds.length,
    quoted: opened.quoted,
    skipped: opened.skipped,
    outside: !!opened.outside,
    trimmed: false,
  };
}

/** Only once it is unlocked does a sealed block tell a text from a file. */
async function readSealed(
  keyring: Keyring,
  armor: string,
  { allow, sender, passphrase }: { allow?: api.Allow; sender?: string; passphrase?: string },
): Promise<api.Finding> {
  const [sink, isFile] = [collector(), new EbpError("wrong-kind", "this is a sealed file, not a text")];
  try {
    const opened = await openTo(keyring, sourceOfBytes(toUtf8(armor)), {
      allow,
      sender,
      passphrase: offering(passphrase),
      open({ kind }) {
        if (kind !== "text") throw isFile;
        return destinationOfSink(sink);
      },
    });
    return await messageOf(await openBook(keyring), opened, fromUtf8(sink.bytes(), "the text"));
  } catch (error) {
    if (error === isFile) return { kind: "file" };
    if (!(error instanceof EbpError) || error.code !== "wrong-passphrase") throw error;
    return { kind: "passphrase", failure: error.toJSON() };
  }
}

/** For the JSON formats, among which is a detached signature. */
async function read(keyring: Keyring, text: string, options: OpenOptions): Promise<api.OpenedText> {
  const [opened, book] = [await openMessage(keyring, text, options), await openBook(keyring)];
  const { openedBy, quoted, skipped, outside, trimmed } = opened;
  const content = opened.ok ? opened.content : undefined;
  return {
    kind: "message",
    ...await judged(book, opened),
    ...{ quoted, skipped, trimmed },
    protection: openedBy === undefined ? undefined : { format: "json", openedBy },
    outside: !!outside,
    text: content?.text,
    recipients: content?.recipients.map((each) => relativeOf(book, each)) ?? [],
    attachments: content?.attachmentIds.length ?? 0,
  };
}

const NEEDS_MORE: Partial<Record<PayloadType, "signature" | "file-signature" | "file">> = {
  "ebp-signature": "signature",
  "ebp-signed-file": "file-signature",
  "ebp-encrypted-file": "file",
  "ebp-encrypted-signed-file": "file",
  ...Object.fromEntries(ATTACHMENT_TYPES.map((type) => [type, "file"])),
};

/** Undefined for a message in a JSON format. */
async function describe(
  keyring: Keyring,
  text: string,
): Promise<api.Finding | { kind: "sealed" } | undefined> {
  if (holdsAge(text)) return { kind: "file" };
  if (isMail(toUtf8(text.slice(0, MAIL_START_BYTES).toWellFormed()))) {
    // A mail may bring an identity or a certificate in its text.
    const found = await previewText(keyring, text).catch((error) =>
      error instanceof EbpError ? undefined : Promise.reject(error)
    );
    return found && found.kind !== "payload" ? found : { kind: "file" };
  }
  const detected = detectInText(text);
  if (detected.format === "stream") {
    return { kind: locksOf(await readStreamHeader(detected.source)).passphrase ? "passphrase" : "sealed" };
  }
  const found = await previewText(keyring, text);
  if (found.kind !== "payload") return found;
  const kind = NEEDS_MORE[found.type];
  return kind && { kind };
}

export const messageOperations: Operation[] = [
  on(api.write, async ({ text, sign, ...audience }, call) => {
    if (sign) checkConfirmation(text, sign.confirmed);
    const keyring = { ...call.keyring, identity: sign?.identity };
    if (sign && !audience.recipients && audience.passphrase === undefined) {
      const payload = await signMessage(keyring, text, { detached: sign.detached });
      return { armor: formatPayload(payload, { armor: true }) };
    }
    const report = await sealText(keyring, text, requestOf(audience, !!sign));
    return { armor: report.armor.trimEnd(), sealed: await sealedOf(keyring, audience, "text", report) };
  }),
  on(
    api.open,
    async ({ text, signedText, passphrase, ...trust }, { keyring, locked }): Promise<api.Finding> => {
      const finding = await describe(keyring, text);
      const isSealed = finding?.kind === "sealed";
      try {
        if (finding?.kind === "sealed" || (finding?.kind === "passphrase" && passphrase !== undefined)) {
          return await readSealed(keyring, text, { ...trust, passphrase });
        }
        if (finding && (finding.kind !== "signature" || signedText === undefined)) return finding;
        return await read(keyring, text, { ...trust, detachedText: signedText, tryTrimmed: !!signedText });
      } catch (error) {
        if (locked.length === 0) throw error;
        return { kind: "locked", identity: locked[0], named: !isSealed };
      }
    },
  ),
  on(api.preview, async ({ text }, { keyring }) => {
    const finding = await describe(keyring, text);
    return {
      kind: !finding || finding.kind === "sealed" ? "message" as const : finding.kind,
      identities: finding?.kind === "identities" ? finding.identities : [],
    };
  }),
];
