/** Whether the files of a backup are whole. Writing one and restoring one apply the same checks. */
import {
  EbpError,
  type Identity,
  type LockedIdentity,
  parseIdentityFile,
  parsePayload,
  unlockIdentity,
  wipeIdentity,
} from "../../../core/mod.ts";
import { damaged } from "../../../core/base/mod.ts";
import { isRevocationLost, type Link, parseLink, readOwnRecord } from "../../../core/identity/mod.ts";
import { decodeDocument, parseJsonObject } from "../../../core/text/mod.ts";
import { unlockFile } from "../../identities/unlock.ts";
import { parseContact } from "../../store/contact-file.ts";
import type { Keyring } from "../../store/keyring.ts";
import { parseLedger } from "../../store/known-file.ts";
import { parsePending } from "../../store/proposals-file.ts";
import { classify, type Kind, KIND_ORDER } from "./included-files.ts";

export interface Checked {
  readonly path: string;
  readonly kind: Kind;
  readonly name: string;
  readonly bytes: Uint8Array;
  /** Why it cannot be used. */
  readonly fault?: string;
  /** Of an identity file that can be read. */
  readonly locked?: LockedIdentity;
  /** Whether it was unlocked, which is the only proof that its keys are whole. */
  readonly proven?: boolean;
}

/** A file, and what is the matter with it. */
export interface FileNote {
  readonly path: string;
  readonly reason: string;
}

export const linkIn = (text: string): Link =>
  parseLink(String(parseJsonObject(text, "the link").certificate));

const CHECKS: Partial<Record<Kind, (text: string, name: string) => unknown>> = {
  ledger: (text, fingerprint) => parseLedger(fingerprint, text),
  contact: parseContact,
  link(text, child) {
    if (linkIn(text).childFingerprint !== child) throw damaged("it holds another identity's link");
  },
  proposals: parsePending,
  retired: parseIdentityFile,
  settings: (text) => parseJsonObject(text, "the settings"),
  outbox: (text) => parseJsonObject(text, "the outbox entry"),
  account: parsePayload,
  draft: parsePayload,
};

export function faultIn(error: unknown): string {
  if (error instanceof EbpError) return error.message;
  throw error;
}

/** What can be told without a password. */
export function faultOf(path: string, bytes: Uint8Array): string | undefined {
  const { kind, name } = classify(path);
  try {
    CHECKS[kind]?.(decodeDocument(bytes), name);
  } catch (error) {
    return faultIn(error);
  }
}

const unless = (code: EbpError["code"]) => (error: unknown): undefined => {
  if (!(error instanceof EbpError) || error.code !== code) throw error;
};

/** Whether it opens with this password. It throws where the file is seen to be damaged. */
export async function opensWith(locked: LockedIdentity, password: string): Promise<boolean> {
  const identity = await unlockIdentity(locked, password).catch(unless("wrong-password"));
  if (identity) return wipeIdentity(identity), true;
  // Under another password only what is signed can be checked. An unreadable withdrawal is carried along on purpose.
  readOwnRecord(locked.record, ({ kind, error }) => {
    if (kind !== "revocation" || isRevocationLost(locked)) throw damaged(error.message);
  });
  return false;
}

async function checkIdentity(
  keyring: Keyring,
  { name, bytes }: Checked,
  password: string,
): Promise<Partial<Checked>> {
  const inSession = (locked: LockedIdentity): Promise<Identity | undefined> =>
    unlockFile({ ...keyring, password: undefined }, name, locked).catch(unless("password-needed"));
  try {
    const locked = parseIdentityFile(decodeDocument(bytes));
    return { locked, proven: !!await inSession(locked) || await opensWith(locked, password) };
  } catch (error) {
    return { fault: faultIn(error) };
  }
}

/** Every identity is tried with `password`, and with the keys that are unlocked. */
export async function checkFiles(
  keyring: Keyring,
  files: ReadonlyMap<string, Uint8Array>,
  password: string,
): Promise<Checked[]> {
  const checked: Checked[] = [];
  for (const [path, bytes] of files) {
    const file: Checked = { path, bytes, ...classify(path) };
    const found = file.kind === "identity"
      ? await checkIdentity(keyring, file, password)
      : { fault: faultOf(path, bytes) };
    if (checked.push({ ...file, ...found }) === 200) keyring.working("Checking each file");
    // Lets a server answer other requests meanwhile.
    if (checked.length % 10 === 0) await new Promise((done) => setTimeout(done));
  }
  return checked.sort((a, b) => KIND_ORDER.indexOf(a.kind) - KIND_ORDER.indexOf(b.kind));
}
