/** Mail from a file. A call that reads it uploads it, so the backend keeps nothing of it. */
import * as v from "valibot";
import type { ShownMessage } from "../../email/client/mod.ts";
import type { Added } from "../../keyring/mod.ts";
import { endpoint } from "./endpoint.ts";
import * as is from "./fields.ts";

const reading = { anyway: is.flag, sender: is.sender, passphrase: v.optional(is.password) };

export const open = endpoint("saved-mail/open", v.strictObject(reading), { passive: true }).replies<
  ShownMessage
>();
/** Replies with the URL of a download: an attachment or, without `index`, the message inside sealed mail. */
export const getFile = endpoint(
  "saved-mail/file",
  v.strictObject({ ...reading, index: v.optional(v.number()) }),
)
  .replies<string>();
/** With `fingerprint`, it adds that identity of those in the mail. */
export const addSigner = endpoint(
  "saved-mail/add-signer",
  v.strictObject({ ...reading, fingerprint: v.optional(is.who) }),
).replies<Added>();
/** For mail from a mailbox too. */
export const confirmSender = endpoint(
  "mail/confirm-sender",
  v.strictObject({ fingerprint: is.who, address: is.who }),
).replies();
