/** Sealing a whole MIME message, and knowing whether its readers still need the sender's identity. */
import { EbpError, type Identity, type PublicIdentity } from "../../../core/mod.ts";
import { deriveHybridKey } from "../../../core/identity/mod.ts";
import { chooseFormat, lookAhead, writeSealed } from "../../../core/sealing/mod.ts";
import { armoring, collector, sourceOfBytes } from "../../../core/stream/mod.ts";
import { fromUtf8 } from "../../../core/text/mod.ts";
import { selfOf } from "../../identities/details.ts";
import { exportPublic } from "../../people/export.ts";
import { isOwn, openBook } from "../../store/everyone.ts";
import { readStored, storePath, writeStored } from "../../store/files.ts";
import type { Keyring } from "../../store/keyring.ts";
import type { OpenedMail } from "./opened.ts";
import { openOwn, sealForSelf } from "./own-data.ts";

/** As text this stays under the 102 KB at which Gmail clips a message. */
const IN_BODY_BYTES = 64 * 1024;

export const canSealMail = (recipients: readonly PublicIdentity[]): boolean =>
  chooseFormat(recipients, { kind: "mail" }, true).format === "sealed";

/** The stream: as text for the body where it is short enough, else as bytes to attach. The signer can open it too, unless it is for a passphrase. */
export async function sealMail(
  keyring: Keyring,
  message: Uint8Array,
  recipients: readonly PublicIdentity[] | { readonly passphrase: string },
  signer: Identity,
  date: number,
): Promise<string | Uint8Array> {
  const content = await lookAhead(sourceOfBytes(message), { kind: "mail", size: message.length }, false);
  const to = "passphrase" in recipients || recipients.length > 0
    ? recipients
    : [{ ...signer, hybridKey: await deriveHybridKey(signer) }];
  const stream = collector();
  await writeSealed(content, stream, to, chooseFormat("passphrase" in to ? [] : to, content, true), {
    signer,
    self: signer,
    now: date,
    engine: keyring.host.streamEngine(),
  });
  const bytes = stream.bytes();
  if (bytes.length > IN_BODY_BYTES) return bytes;
  const text = collector();
  const armor = armoring(text);
  await armor.write(bytes);
  await armor.end();
  return fromUtf8(text.bytes(), "the text");
}

const correspondentsPath = (keyring: Keyring, own: string): string =>
  storePath(keyring, "cache", `correspondents-${own}.txt`);

/** Those whose signed mail has reached an own identity. It is a cache: losing it costs an attachment. */
async function correspondents(keyring: Keyring, own: string): Promise<string[]> {
  try {
    const sealed = readStored(keyring, correspondentsPath(keyring, own));
    return sealed ? (await openOwn(keyring, sealed)).split("\n") : [];
  } catch (error) {
    if (error instanceof EbpError) return [];
    throw error;
  }
}

/** Remembers who signed a mail that was opened. Mail to an earlier identity says nothing of the current one. */
export async function noteCorrespondent(keyring: Keyring, opened: OpenedMail): Promise<void> {
  const { assessment: { quoted, withheld, encrypted }, signer, readers } = opened;
  if (!signer || quoted || withheld) return;
  try {
    const book = await openBook(keyring);
    const own = selfOf(book).identity.fingerprint;
    if (isOwn(book, signer.fingerprint) || (encrypted && !readers.includes(own))) return;
    const known = await correspondents(keyring, own);
    if (known.includes(signer.fingerprint)) return;
    const sealed = await sealForSelf(keyring, [...known, signer.fingerprint].join("\n"));
    writeStored(keyring, correspondentsPath(keyring, own), sealed);
  } catch (error) {
    if (!(error instanceof EbpError)) throw error;
  }
}

/** The current identity, to be attached. */
export async function ownPublicFile(
  keyring: Keyring,
): Promise<{ name: string; text: string; fingerprint: string }> {
  const { name, identity: { fingerprint } } = selfOf(await openBook(keyring));
  return { name: `${name}.public.json`, text: await exportPublic(keyring), fingerprint };
}

/** The current identity's public file, unless each of these recipients has written back. */
export async function introductionFor(
  keyring: Keyring,
  recipients: readonly PublicIdentity[],
): Promise<{ name: string; text: string } | undefined> {
  const book = await openBook(keyring);
  const { identity } = selfOf(book);
  const known = await correspondents(keyring, identity.fingerprint);
  if (recipients.every(({ fingerprint }) => isOwn(book, fingerprint) || known.includes(fingerprint))) return;
  return await ownPublicFile(keyring);
}
