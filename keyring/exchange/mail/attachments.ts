/** The encrypted attachments of a mail in the reference's format. */
import { EbpError, parsePayload, type Payload } from "../../../core/mod.ts";
import { attempt, LIMITS } from "../../../core/base/mod.ts";
import { attachmentOpener, readPayload } from "../../../core/payload/mod.ts";
import { findBlocks, parseJson } from "../../../core/text/mod.ts";
import { unlock } from "../../identities/unlock.ts";
import { trustOf, type TrustOptions } from "../../people/recipients.ts";
import type { Book } from "../../store/everyone.ts";
import type { MailFile } from "./opened.ts";

/** Repair costs many times what reading does, so the attachments of one mail share the limit of one block. */
function attachmentParser(): (text: string) => Payload {
  let repairable = LIMITS.repairBytes;
  return (text) => {
    if (text.length > LIMITS.repairBytes) return parsePayload(text);
    const asItStands = (): Payload =>
      readPayload(parseJson(findBlocks(text)[0].body.trim(), "the attachment"));
    if (text.length > repairable) return asItStands();
    const intact = attempt(asItStands);
    if (!intact) repairable -= text.length;
    return intact ?? parsePayload(text);
  };
}

export async function openFiles(
  book: Book,
  opener: string,
  body: Payload,
  attachments: readonly string[],
  trust: TrustOptions,
): Promise<{ files: MailFile[]; ids: Set<string> }> {
  if (attachments.length === 0) return { files: [], ids: new Set() };
  const open = attachmentOpener(body, await unlock(book.keyring, opener), await trustOf(book, trust));
  const [files, ids]: [MailFile[], Set<string>] = [[], new Set()];
  const parse = attachmentParser();
  for (const text of attachments) {
    try {
      const payload = parse(text);
      if ("attachmentId" in payload) ids.add(payload.attachmentId);
      const opened = await open(payload);
      files.push(opened.ok ? { file: opened.content } : { error: opened.error.toJSON() });
    } catch (error) {
      if (!(error instanceof EbpError)) throw error;
      files.push({ error: error.toJSON() });
    }
  }
  return { files, ids };
}

/** Sealed text lists no attachments, so one that needs a message was put there by someone else. */
export function notSealedWith(): MailFile {
  return { error: new EbpError("wrong-kind", "this attachment does not belong to the sealed text").toJSON() };
}
