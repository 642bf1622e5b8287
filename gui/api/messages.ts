/** Writing messages, and opening any text. */
import * as v from "valibot";
import type { ErrorInfo, Verdict } from "../../core/mod.ts";
import { hashText, type Relative } from "../../core/internal/mod.ts";
import type { AddressMatch, Card, LinkTerms } from "../../keyring/mod.ts";
import { BODY_BYTES, endpoint } from "./endpoint.ts";
import * as is from "./fields.ts";

const large = { maxBytes: BODY_BYTES.document };

/** Without `recipients` it only signs. To sign, `confirmed` must be the SHA-256 of the text that the user was shown. */
export const write = endpoint(
  "messages/write",
  v.strictObject({
    text: v.string(),
    recipients: v.optional(is.recipients),
    sign: v.optional(v.strictObject({ identity: is.name, confirmed: hashText, detached: is.flag })),
  }),
  large,
).replies<{ armor: string; recipients: Relative[] }>();

/** The outcome of checking anything that may be signed. */
export interface Judged {
  readonly verdict: Verdict;
  /** Why the content is withheld. */
  readonly withheld?: ErrorInfo;
  /** The signer's addresses, where the signer is a contact. */
  readonly addresses?: readonly AddressMatch[];
  /** The public identity of a signer who is not a contact, ready to import. */
  readonly stranger?: string;
}

export interface OpenedText extends Judged {
  readonly kind: "message";
  readonly text?: string;
  /** The own identity that decrypted it. Absent for a message that was only signed. */
  readonly openedBy?: string;
  readonly recipients: readonly Relative[];
  readonly attachments: number;
  readonly quoted: boolean;
  readonly skipped: number;
  /** There was text around the block. */
  readonly outside: boolean;
  readonly trimmed: boolean;
}

/** `name` is set where the store has this identity already. */
export type Preview = Pick<Card, "name" | "fingerprint" | "status" | "details">;

export type Finding =
  | OpenedText
  /** These need something more: the signed text, the signed file, the file routes, or the attachment's message. */
  | { readonly kind: "signature" | "file-signature" | "file" | "attachment" }
  | { readonly kind: "identities"; readonly identities: readonly Preview[] }
  | { readonly kind: "backup"; readonly identity: Preview }
  /** Unverified until it is imported. */
  | {
    readonly kind: "revocation";
    readonly subject: Relative;
    readonly target?: string;
    readonly reason?: string;
  }
  | { readonly kind: "link" | "proposal"; readonly terms: LinkTerms; readonly awaits?: Relative };

/** Works out what `text` is, and opens it if it is a message. It changes nothing. */
export const open = endpoint(
  "messages/open",
  v.strictObject({ text: v.string(), signedText: v.optional(v.string()), allow: is.allow }),
  large,
).replies<Finding>();

/** As `open`, but a message is refused unopened. */
export const preview = endpoint("messages/preview", v.strictObject({ text: v.string() }), large)
  .replies<Finding>();
