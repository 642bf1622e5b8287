/** Writing messages, and opening any text. */
import * as v from "valibot";
import type { ErrorInfo, Verdict } from "../../core/mod.ts";
import { hashText } from "../../core/text/mod.ts";
import type { Relative } from "../../core/trust/mod.ts";
import type { AddressMatch, Candidate, Inspected } from "../../keyring/mod.ts";
import { endpoint, large } from "./endpoint.ts";
import { audience, type Protection, type Sealed } from "./sealing.ts";
import * as is from "./fields.ts";

/**
 * Without `recipients` or `passphrase` it only signs. To sign, `confirmed` must be the SHA-256 of the text that the
 * user was shown.
 */
export const write = endpoint(
  "messages/write",
  v.strictObject({
    text: v.string(),
    ...audience,
    sign: v.optional(v.strictObject({ identity: is.name, confirmed: hashText, detached: is.flag })),
  }),
  large,
).replies<{ armor: string; sealed?: Sealed }>();

export type Allow = v.InferOutput<typeof is.allow>;
/** Releases content despite every verdict but a bad signature. */
export const ANY_SIGNER: NonNullable<Allow> = ["revoked", "expired", "unknown-signer"];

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
  /** Absent for a message that was only signed. */
  readonly protection?: Protection;
  readonly recipients: readonly Relative[];
  readonly attachments: number;
  readonly quoted: boolean;
  readonly skipped: number;
  /** There was text around the block. */
  readonly outside: boolean;
  readonly trimmed: boolean;
}

export type Finding =
  | OpenedText
  /** A sealed message names no reader, so this identity is only the next to try. */
  | { readonly kind: "locked"; readonly identity: string; readonly named: boolean }
  | { readonly kind: "passphrase"; readonly failure?: ErrorInfo }
  /** These need something more: the signed text, the signed file, or the file routes. */
  | { readonly kind: "signature" | "file-signature" | "file" }
  | Inspected;

/** Works out what `text` is, and opens it if it is a message. It changes nothing. */
export const open = endpoint(
  "messages/open",
  v.strictObject({
    text: v.string(),
    signedText: v.optional(v.string()),
    passphrase: v.optional(is.password),
    allow: is.allow,
    sender: is.sender,
  }),
  { ...large, passive: true },
).replies<Finding>();

/** As `open`, but it opens no message, and tells only the kind and any public identities. */
export const preview = endpoint("messages/preview", v.strictObject({ text: v.string() }), large)
  .replies<{ kind: Finding["kind"]; identities: readonly Candidate[] }>();
