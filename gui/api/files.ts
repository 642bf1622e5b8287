/** Files of any size. The backend holds an encrypted file under an id, and decrypts it only into a download. */
import * as v from "valibot";
import { count, hashText, listOf, textUpTo } from "../../core/text/mod.ts";
import { endpoint, large } from "./endpoint.ts";
import type { Judged, OpenedText } from "./messages.ts";
import { audience, type Protection, type Sealed } from "./sealing.ts";
import * as is from "./fields.ts";

const name = textUpTo(1024);
const id = hashText;

export interface HeldFile {
  readonly id: string;
  readonly name: string;
  readonly size: number;
}

export interface Encrypted extends HeldFile {
  readonly sealed: Sealed;
  readonly signer?: string;
}

/** A browser holds an object for each, and sends their list as one document. */
export const MAX_UPLOADED_ENTRIES = 50_000;

/** Without `size`, it is an empty folder. */
const entry = v.strictObject({ path: textUpTo(4096), size: v.optional(count), mtime: v.number() });
export type UploadedEntry = v.InferOutput<typeof entry>;

/** An upload: of one file or, with `entries`, of a folder's files end to end. `signer` is an own identity's name. */
export const encrypt = endpoint(
  "files/encrypt",
  v.strictObject({
    name,
    entries: v.optional(listOf(entry, MAX_UPLOADED_ENTRIES)),
    ...audience,
    signer: v.optional(is.name),
  }),
  large,
).replies<Encrypted>();

export interface HeldCipher {
  readonly id: string;
  /** What `check` must be given. `body` is the message that an attachment came with. */
  readonly needs?: "passphrase" | "body";
}

/** An upload, of an encrypted file. */
export const hold = endpoint("files/hold", v.strictObject({ name })).replies<HeldCipher>();

/** The page has no more use for a held file. That stops its `check`, but a download runs to its end. */
export const release = endpoint("files/release", v.strictObject({ id }), { passive: true }).replies();

const checkInput = v.strictObject({
  id,
  passphrase: v.optional(is.password),
  body: v.optional(v.string()),
  allow: is.allow,
  sender: is.sender,
});
export type CheckInput = v.InferOutput<typeof checkInput>;

export interface FolderContents {
  /** Files and links, at any depth. */
  readonly files: number;
  readonly size: number;
  readonly first: readonly { readonly path: string; readonly size: number; readonly link: boolean }[];
  /** How many are not in `first`. */
  readonly more: number;
}

/** Unless the content is withheld, it has either `file` or `message`. */
export interface Checked extends Judged {
  /** A folder is saved as one archive. */
  readonly file?: HeldFile;
  readonly folder?: FolderContents;
  readonly protection?: Protection;
  readonly message?: OpenedText;
}

/** It is a saved mail, or the stream of sealed mail, for the routes that read those. */
export interface IsMail {
  readonly mail: true;
}

/** Decrypts a held file to the end and keeps nothing. If it gives `file`, `save` gives the content. */
export const check = endpoint("files/check", checkInput, large).replies<Checked | IsMail>();

/** How much of the running `check` is done, from 0 to 1. */
export const progress = endpoint("files/progress", v.strictObject({ id }), { passive: true }).replies<
  number
>();

/** Gives the URL of a download. */
export const save = endpoint("files/save", v.strictObject({ id })).replies<string>();

/** What `encrypt` made, as text. */
export const text = endpoint("files/text", v.strictObject({ id })).replies<string>();

/** An upload. It gives the signature's text. */
export const sign = endpoint(
  "files/sign",
  v.strictObject({ name, signer: is.name, context: v.optional(textUpTo(4096)) }),
)
  .replies<string>();

export type Verified = Judged & { readonly context?: string };

/** An upload. */
export const verify = endpoint(
  "files/verify",
  v.strictObject({ signature: v.string(), sender: is.sender }),
  large,
).replies<
  Verified
>();
