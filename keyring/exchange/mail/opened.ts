/** A mail as it is given to be opened, and what comes of that. */
import type { ErrorInfo, PlainFile, PublicIdentity, Verdict } from "../../../core/mod.ts";
import type { AddressMatch } from "../../people/address-holders.ts";
import type { OpenedMessage } from "../messages.ts";
import type { Closed } from "./sealed-block.ts";

/** What a reader is told about a mail. Front ends display it and decide nothing. */
export interface Assessment extends Omit<Closed, "error"> {
  readonly tone: "good" | "neutral" | "caution" | "bad";
  readonly encrypted: boolean;
  readonly sealed?: OpenedMessage["sealed"];
  /** It is sealed mail: a whole message, with its own headers, and those are the ones that are judged. */
  readonly whole?: boolean;
  /** It reached the mailbox so many days after it was sealed, and may be an old message sent again. */
  readonly daysLate?: number;
  /** Absent where the block could not be opened at all. */
  readonly verdict?: Verdict;
  /** Why the content is not shown. */
  readonly withheld?: ErrorInfo;
  /** The verdict's summary, where it says more than who signed. */
  readonly remark?: string;
  /**
   * How From relates to a verified signer: it is `theirs`, the signer does not claim it (`unclaimed`), it belongs
   * to the signer's master or successor (`linked`), or to any other identity (`taken`). Absent for a quoted
   * block, which the sender did not write.
   */
  readonly from?: "theirs" | "unclaimed" | "linked" | "taken";
  readonly address?: AddressMatch;
  /** The fingerprint of a signer who can be added to the contacts. */
  readonly stranger?: string;
  /** The block is quoted from an earlier mail. */
  readonly quoted: boolean;
  /** Further blocks, which were not opened. */
  readonly skipped: number;
  /** Attachments that the signer listed and that are not there. */
  readonly missing: number;
}

export type MailFile = { readonly file: Required<PlainFile> } | { readonly error: ErrorInfo };

export interface OpenedMail {
  readonly assessment: Assessment;
  readonly text?: string;
  /** The MIME message inside sealed mail, which has no `text`. */
  readonly message?: Uint8Array;
  /** Texts from inside sealed mail that may be its sender's public identity. */
  readonly introductions?: readonly string[];
  /** What was opened is the mail's `stream`. */
  readonly fromStream?: boolean;
  /** Text that no signature or encryption covers. */
  readonly outside: string;
  /** One for each encrypted attachment, in order. Empty unless the text was decrypted. */
  readonly files: readonly MailFile[];
  /** The fingerprints of all who could read it. */
  readonly readers: readonly string[];
  readonly signer?: PublicIdentity;
  /** The name of the own identity that decrypted what is shown. */
  readonly openedBy?: string;
  /** A sealed block that is no text for the reader, or wants a passphrase, to be opened as a file. */
  readonly block?: string;
}

export interface Mail {
  /** The body as text, in each of its forms. The first that holds a block is opened. */
  readonly texts: readonly string[];
  readonly from?: string;
  /** The From address of the message inside sealed mail, which takes the place of `from`. */
  readonly fromIn?: (message: Uint8Array) => Promise<string | undefined>;
  /** The attachment that has the name of sealed mail's. */
  readonly stream?: Uint8Array;
  readonly attachments: readonly string[];
  /** A detached signature on the body, as the reference's browser extension attached it. */
  readonly signature?: string;
  /** Also release content from a revoked or expired signer. */
  readonly anyway?: boolean;
  /** The fingerprint of the only signer who will do. */
  readonly sender?: string;
  /** For a block that is sealed to one. */
  readonly passphrase?: string;
}
