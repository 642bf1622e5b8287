/** The two mails that EBP writes by itself: an invitation, and its answer. Neither knows of the real message. */
import { randomHex } from "../../../core/crypto/mod.ts";
import { toUtf8 } from "../../../core/text/mod.ts";
import { ownPublicFile } from "../../../keyring/exchange/mail/people/mod.ts";
import type { Keyring } from "../../../keyring/mod.ts";
import { attachFile } from "../drafts.ts";
import type { Draft, Recipient, Sender } from "../shapes/mod.ts";
import { INVITATION } from "./invitation-marks.ts";

const ANSWER_TEXT = "I have accepted your invitation. My EBP identity is attached, " +
  "so you can send your message now.\n";

const invitationText = ({ name, address }: Sender, fingerprint: string): string =>
  [
    `${
      name ? `${name} (${address})` : address
    } has a private message for you, and needs your key to encrypt it.`,
    "Open this mail in EBP (Even Better Privacy), a free program for encrypted mail, and choose " +
    '"Add and answer". You can also reply with your public identity, which "ebp export-public" prints.',
    `The attachment is the sender's public identity. Its fingerprint is:\n${fingerprint}`,
    "If you did not expect this, you need do nothing.\n",
  ].join("\n\n");

async function withIdentity(keyring: Keyring, draft: Draft, name: string, text: string): Promise<Draft> {
  const file = await attachFile(keyring, draft.id, {
    name,
    mimeType: "application/json",
    data: toUtf8(text),
  });
  return { ...draft, files: [file] };
}

/** Each invitee gets their own, so that none learns of the others. */
export async function invitationDraft(
  keyring: Keyring,
  account: string,
  from: Sender,
  address: string,
): Promise<Draft> {
  const { text, fingerprint } = await ownPublicFile(keyring);
  const draft: Draft = {
    id: randomHex(12),
    account,
    from: from.address,
    to: [{ address }],
    cc: [],
    bcc: [],
    subject: INVITATION.subject,
    text: invitationText(from, fingerprint),
    files: [],
    mode: "plain",
  };
  return await withIdentity(keyring, draft, INVITATION.fileName, text);
}

/** `reply` is the ordinary reply to the invitation. Nothing of that is quoted. */
export async function answerDraft(keyring: Keyring, reply: Draft, to: Recipient): Promise<Draft> {
  const { name, text } = await ownPublicFile(keyring);
  return await withIdentity(
    keyring,
    { ...reply, to: [to], text: ANSWER_TEXT, readers: undefined },
    name,
    text,
  );
}
