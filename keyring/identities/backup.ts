/** One identity out of the store and back in. `exchange/backup` does that for the whole store. */
import { createEmergencyCertificate, EbpError, parseIdentityFile } from "../../core/mod.ts";
import { attempt } from "../../core/base/mod.ts";
import {
  goOnFrom,
  readIdentityFile,
  readPublicIdentity,
  writePublicIdentity,
} from "../../core/identity/mod.ts";
import { isJsonObject, mailSafeJson, quote, readFirstBlock } from "../../core/text/mod.ts";
import { openBook } from "../store/everyone.ts";
import { readStored } from "../store/files.ts";
import { identityPath, loadIdentity, retiredCopies } from "../store/identity-file.ts";
import type { Keyring } from "../store/keyring.ts";
import { rememberOwn } from "../store/known-file.ts";
import { atomically } from "../store/lock.ts";
import { withRelatives } from "../store/relatives.ts";
import { selectedName } from "../store/state-file.ts";
import { checkPlacement, type Placement, type Stored, storeIdentity } from "./create.ts";
import { checkSuccession, settleCurrent } from "./current.ts";
import { announceSigning, unlock, unlockFile } from "./unlock.ts";

export async function emergencyCertificate(keyring: Keyring): Promise<string> {
  const identity = await unlock(keyring);
  announceSigning(keyring, identity);
  return await createEmergencyCertificate(identity, keyring.now());
}

/**
 * The identity file, still under its password, with what the store knows of its hierarchy and revocations.
 * Only unlocking the copy shows that it is whole, so it is not `checked` where no password can be had.
 */
export async function backUpIdentity(
  keyring: Keyring,
): Promise<{ name: string; fingerprint: string; text: string; checked: boolean }> {
  const [name, book] = [selectedName(keyring), await openBook(keyring)];
  const locked = loadIdentity(keyring, name);
  const file =
    readFirstBlock(readStored(keyring, identityPath(keyring, name)) ?? "", (document) => document).value;
  const known = writePublicIdentity(withRelatives(book, book.find(locked.fingerprint)?.identity ?? locked), {
    details: false,
  });
  // Plain ASCII, since a backup may spend years in a note, a mail or another system's editor.
  const text = mailSafeJson({ ...file, backup: { name, known } });
  const checked = await unlockFile(keyring, name, parseIdentityFile(text)).then(() => true, (error) => {
    if (!(error instanceof EbpError)) throw error;
    if (error.code === "password-needed") return false;
    throw new EbpError(error.code, `${quote(name)} was not backed up: ${error.message}`, error.hint);
  });
  return { name, fingerprint: locked.fingerprint, text, checked };
}

/**
 * Takes a backup or any identity file. Its password is asked for, which proves that the copy is whole.
 * It becomes the current identity unless it is revoked or has a successor. `current` names the one that is.
 */
export async function restoreIdentity(
  keyring: Keyring,
  text: string,
  placement: Placement & { fallbackName?: string },
): Promise<Stored & { current?: string }> {
  const { locked, saved } = readFirstBlock(text, (document) => ({
    locked: readIdentityFile(document),
    saved: isJsonObject(document.backup) ? document.backup : {},
  })).value;
  const wanted = placement.name ?? (typeof saved.name === "string" ? saved.name : placement.fallbackName);
  const name = checkPlacement(keyring, { ...placement, name: wanted });
  // The keys matter most: damage to what came along must not keep them from being restored.
  const known = attempt(() => isJsonObject(saved.known) && readPublicIdentity(saved.known));
  if (known === undefined) {
    keyring.warn(
      'the hierarchy and revocations in this backup are damaged, and are left out; run "ebp refresh"',
    );
  }
  const replaced = attempt(() => loadIdentity(keyring, name));
  if (replaced) checkSuccession(await openBook(keyring), name, locked, known || undefined);
  const { epoch } = keyring.session;
  const identity = goOnFrom(
    await unlockFile(keyring, name, locked),
    retiredCopies(keyring, locked),
  );
  // One commit, or a browser could keep the keys without their revocation.
  const restored = await atomically(keyring, async (keyring) => {
    const stored = await storeIdentity(keyring, identity, { ...placement, name }, epoch);
    if (known) rememberOwn(keyring, known);
    return { ...stored, current: await settleCurrent(keyring, name, [name]) };
  });
  if (replaced?.fingerprint === locked.fingerprint && `${replaced.box.salt}` !== `${locked.box.salt}`) {
    keyring.warn(`${quote(name)} now has the password that it had in this backup`);
  }
  return restored;
}
