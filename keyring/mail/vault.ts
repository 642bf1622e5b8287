/** Data kept for the user alone. Sealing takes only the public key, so it works while EBP is locked. */
import {
  decrypt,
  decryptFile,
  encrypt,
  encryptFile,
  formatPayload,
  type Identity,
  type Opened,
  parsePayload,
  type Payload,
  type PlainFile,
  type PublicIdentity,
  type Trust,
} from "../../core/mod.ts";
import { publicIdentity, recipientsOf } from "../../core/internal/mod.ts";
import { openBook } from "../book.ts";
import type { Keyring } from "../keyring.ts";
import { loadIdentity } from "../store/identity-file.ts";
import { selectedName } from "../store/state.ts";
import { unlockOpener } from "../unlock.ts";

/** The bare keys: an identity that has expired or been revoked must still be able to save a draft. */
const ownKeys = (keyring: Keyring): PublicIdentity[] => [
  publicIdentity(loadIdentity(keyring, selectedName(keyring))),
];

export async function sealForSelf(keyring: Keyring, text: string): Promise<string> {
  return formatPayload(await encrypt(text, ownKeys(keyring), { now: keyring.now() }));
}

export async function sealFileForSelf(keyring: Keyring, file: PlainFile): Promise<string> {
  return formatPayload(await encryptFile(file, ownKeys(keyring)[0], { now: keyring.now() }));
}

async function open<T>(
  keyring: Keyring,
  sealed: string,
  by: (payload: Payload, identity: Identity, trust: Trust) => Promise<Opened<T>>,
): Promise<T> {
  const payload = parsePayload(sealed);
  const book = await openBook({ ...keyring, identity: undefined });
  const { identity } = await unlockOpener(book, recipientsOf(payload));
  const opened = await by(payload, identity, { now: keyring.now() });
  if (!opened.ok) throw opened.error;
  return opened.content;
}

/** Opens with whichever own identity it was sealed for, so that it outlives a switch or a rotation. */
export async function openOwn(keyring: Keyring, sealed: string): Promise<string> {
  return (await open(keyring, sealed, decrypt)).text;
}

export function openOwnFile(keyring: Keyring, sealed: string): Promise<PlainFile> {
  return open(keyring, sealed, decryptFile);
}
