/** One payload of every type, and one way to open them all. */
import * as ebp from "../../core/mod.ts";
import { NOW } from "../support/identities.ts";

export const TEXT = 'From "Zoë": two  spaces,\u00a0a tab\t— “curls” 😀\r\n> -----END EBP MESSAGE-----\0\n';
export const FILE = {
  name: "résumé 1.pdf",
  mimeType: "application/pdf",
  data: Uint8Array.of(0, 255, 13, 10),
};

/** Type -> `{ payload, body? }`, from `signer` to `reader`. Payloads for several recipients go to `other` too. */
export async function everyPayload(signer, reader, other, text = TEXT, file = FILE) {
  const [unsigned, signed] = [{ now: NOW }, { now: NOW, signer }];
  const mails = [
    await ebp.encryptWithAttachments(text, [file], [reader], unsigned),
    await ebp.encryptWithAttachments(text, [file], [reader], signed),
    await ebp.encryptWithAttachments(text, [file], [other, reader], signed),
  ];
  const alone = [
    await ebp.sign(text, signer),
    await ebp.sign(text, signer, { detached: true }),
    await ebp.signFile(file.data, signer, { name: file.name, context: text }),
    await ebp.encryptFile(file, reader, unsigned),
    await ebp.encryptFile(file, reader, signed),
    ...mails.map(({ body }) => body),
  ];
  return Object.fromEntries([
    ...alone.map((payload) => [payload.type, { payload }]),
    ...mails.map(({ body, attachments: [payload] }) => [payload.type, { payload, body }]),
  ]);
}

/** Opens `input` as a payload of `type` is opened. The content is the text or the file that it vouches for. */
export async function openAs(type, input, { reader, trust, body, text = TEXT, file = FILE }) {
  const only = (field, opened) => opened.ok ? { ...opened, content: opened.content[field] } : opened;
  if (type === "ebp-signed-message") return await ebp.verify(input, trust);
  if (type === "ebp-signature") return await ebp.verify(input, trust, text);
  if (type === "ebp-signed-file") return only("context", await ebp.verifyFile(file.data, input, trust));
  if (type.includes("attachment")) return await ebp.decryptAttachment(input, body, reader, trust);
  if (type.includes("file")) return await ebp.decryptFile(input, reader, trust);
  return only("text", await ebp.decrypt(input, reader, trust));
}

export const contentOf = (type, text = TEXT, file = FILE) =>
  /encrypted.*(file|attachment)/.test(type) ? file : text;
export const statusOf = (type) => type.includes("-sign") ? "good" : "unsigned";
