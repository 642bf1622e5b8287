/** The strings that are signed. Each starts with its purpose, so no signature serves for another. */
import { hashHex } from "../crypto/primitives.ts";
import { canonicalJson } from "../text/json.ts";

const over = (purpose: string) => (fields: object): string =>
  `ebp::${purpose}::${hashHex(canonicalJson(fields))}::`;

export const severalRecipientsString: (fields: object) => string = over("messagehash::v4");
export const detailString: (fields: object) => string = over("detail-proof::v2");
export const revocationString: (fields: object) => string = over("revocation::v2");
export const hierarchyString: (fields: object) => string = over("hierarchy::v2");

export function messageString(message: string, salt = ""): string {
  return `ebp::message::v1::${hashHex(message)}::${salt}`;
}

export function oneRecipientString(recipient: string, message: string): string {
  return `ebp::messagehash::v2::${recipient}::${hashHex(message)}::`;
}

/** A file signature is a message signature over a text with this start, so no message may have it. */
export const FILE_PREFIX = "ebp::filehash::";

export function fileString(fileHash: string, salt: string, context: string): string {
  return messageString(`${FILE_PREFIX}${fileHash}::${salt}::${context}`);
}
