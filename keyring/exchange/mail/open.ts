/** Opening the EBP content of a mail. */
import { EbpError, type Trust } from "../../../core/mod.ts";
import { orError } from "../../../core/base/mod.ts";
import { findPayload, isEncrypted, signerOf } from "../../../core/payload/mod.ts";
import { findChain } from "../../../core/trust/mod.ts";
import { withoutIdentities } from "./people/carried.ts";
import { openBook } from "../../store/everyone.ts";
import type { Keyring } from "../../store/keyring.ts";
import { openFound } from "../messages.ts";
import { isPassedOn, withoutNotice } from "./cover.ts";
import { type Closed, type OpenedBlock, openSealedBlock } from "./sealed-block.ts";
import { notSealedWith, openFiles } from "./attachments.ts";
import { isCopyOf, locateContent, without } from "./body.ts";
import { judgeSender, toneOf } from "./judge.ts";
import type { Assessment, Mail, OpenedMail } from "./opened.ts";

function unopened(
  error: EbpError,
  shape: Pick<Assessment, "encrypted" | "quoted" | "skipped" | "needs" | "untried">,
  outside: string,
): OpenedMail {
  const tone = error.code === "bad-signature" ? "bad" : "caution";
  const assessment = { ...shape, tone, withheld: error.toJSON(), missing: 0 } as const;
  return { assessment, outside, files: [], readers: [] };
}

/** Undefined for mail without EBP content. It throws only when a password is needed. */
export async function openMail(keyring: Keyring, mail: Mail): Promise<OpenedMail | undefined> {
  const { text, blocks, error, block, stream } = locateContent(mail, withoutIdentities);
  if (error) return unopened(error, { encrypted: false, quoted: false, skipped: 0 }, text);
  const source = block ? text.slice(block.start, block.end) : mail.signature ?? stream;
  if (source === undefined) return undefined;

  const found = block?.sealed || typeof source !== "string" ? undefined : orError(() => findPayload(source));
  const payload = found instanceof EbpError ? undefined : found?.value;
  const outside = without(text, blocks, "\n").replace(/^[> \t]+$/gm, "").trim();
  const shape = {
    encrypted: payload ? isEncrypted(payload) : !found || String(source).includes("ebp-encrypted"),
    quoted: block?.quoted ?? false,
    skipped: blocks.length - (block ? 1 : 0),
  };
  if (found instanceof EbpError) return unopened(found, shape, outside);
  // Mail from strangers is what an inbox is for: it is shown, and marked.
  const allow: Trust["allow"] = ["unknown-signer", ...mail.anyway ? ["revoked", "expired"] as const : []];
  const trust = { allow, sender: mail.sender };
  let opened: OpenedBlock | Closed;
  try {
    opened = await (found
      ? openFound(keyring, found, { ...trust, detachedText: block ? undefined : text.trim() })
      : openSealedBlock(keyring, source, trust, mail.passphrase));
  } catch (error) {
    if (!(error instanceof EbpError)) throw error;
    if (["password-needed", "wrong-password"].includes(error.code)) throw error;
    opened = { error };
  }
  if (!("verdict" in opened)) {
    const { error, ...why } = opened;
    // Any sealed file may have the name of sealed mail's.
    if (stream && (why.needs === "file" || error.code === "not-ebp")) {
      return await openMail(keyring, { ...mail, stream: undefined });
    }
    const armor = why.needs && typeof source === "string" ? source : undefined;
    return { ...unopened(error, { ...shape, ...why }, withoutNotice(outside)), block: armor };
  }
  const { isMail, message } = opened;
  if (isMail && isPassedOn(outside)) shape.quoted = true;

  const book = await openBook(keyring);
  const { verdict, signer } = opened;
  const content = opened.ok ? opened.content : undefined;
  const { files, ids } = content && opened.openedBy && payload
    ? await openFiles(book, opened.openedBy, payload, mail.attachments, trust)
    : { files: content && !found ? mail.attachments.map(notSealedWith) : [], ids: new Set<string>() };
  const disowned = !!signer && !!(await findChain(signer, book.find, keyring.now())).broken;
  const isPlain = ["good", "unknown-signer"].includes(verdict.status) && signer && !verdict.chain &&
    !verdict.sameOwner && !disowned;
  const facts = {
    ...shape,
    ...opened.sealed && { sealed: opened.sealed },
    ...isMail && { whole: true },
    verdict,
    remark: opened.ok && !isPlain ? verdict.summary : undefined,
    withheld: opened.ok ? undefined : opened.error.toJSON(),
    // Sealed mail that is withheld shows no sender to compare.
    ...signer && !shape.quoted && (!isMail || message) &&
      judgeSender(book, signer, verdict, message ? await mail.fromIn?.(message) : mail.from),
    stranger: verdict.status === "unknown-signer"
      ? (payload ? signerOf(payload) : signer)?.fingerprint
      : undefined,
    missing: shape.quoted ? 0 : content?.attachmentIds.filter((id) => !ids.has(id)).length ?? 0,
  };
  return {
    assessment: { ...facts, tone: toneOf(facts, files, disowned) },
    ...isMail ? { message, fromStream: !!stream } : { text: content?.text },
    outside: isMail
      ? withoutNotice(outside)
      : content && outside && isCopyOf(content.text, outside)
      ? ""
      : outside,
    files,
    readers: [...content?.recipients ?? [], ...signer ? [signer.fingerprint] : []],
    signer,
    openedBy: content && opened.openedBy,
  };
}
