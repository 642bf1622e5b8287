/** Listing, choosing and deleting one's own identities, and changing a password. */
import { EbpError } from "../../core/mod.ts";
import { attempt } from "../../core/base/mod.ts";
import { withPassword } from "../../core/identity/mod.ts";
import { quote } from "../../core/text/mod.ts";
import { ownEntries } from "../store/everyone.ts";
import { identityNames, identityPath, loadIdentity, noSuchIdentity } from "../store/identity-file.ts";
import type { Keyring } from "../store/keyring.ts";
import { atomically, withLock } from "../store/lock.ts";
import { changeState, loadState, selectedName } from "../store/state-file.ts";
import { type NewPassword, retire } from "./create.ts";
import { changeIdentity, keepUnlocked, lockOne, unlock } from "./unlock.ts";

export function listIdentities(keyring: Keyring): { name: string; fingerprint?: string; current: boolean }[] {
  const [{ currentIdentity }, own] = [loadState(keyring), ownEntries(keyring)];
  return identityNames(keyring).map((name) => ({
    name,
    fingerprint: own.find((entry) => entry.name === name)?.fingerprint,
    current: name === currentIdentity,
  }));
}

export async function useIdentity(keyring: Keyring, name: string): Promise<void> {
  loadIdentity(keyring, name);
  await changeState(keyring, { currentIdentity: name });
}

export async function changePassword(keyring: Keyring, password: NewPassword): Promise<string> {
  const [name, { epoch }] = [selectedName(keyring), keyring.session];
  const current = await unlock(keyring, name);
  const { secret } = await withPassword(current, await password(name));
  const changed = await changeIdentity({ ...keyring, working() {} }, name, (identity) => {
    if (identity.fingerprint !== current.fingerprint) {
      throw new EbpError("conflict", `${quote(name)} was replaced meanwhile`);
    }
    return { ...identity, secret };
  });
  keepUnlocked(keyring, loadIdentity(keyring, name), changed, epoch);
  return name;
}

/** Moves the identity to `backups/`: its keys are destroyed only when the user deletes that file. */
export async function deleteIdentity(
  keyring: Keyring,
  name: string,
): Promise<{ name: string; backup: string; current?: string }> {
  const path = identityPath(keyring, name);
  return await atomically(keyring, async (keyring) => {
    const { currentIdentity } = loadState(keyring);
    const backup = await withLock(keyring, [path], () => {
      if (!keyring.host.stat(path)) throw noSuchIdentity(keyring, name);
      const backup = retire(keyring, name);
      attempt(() => lockOne(keyring, loadIdentity(keyring, name)));
      keyring.host.move(path, backup);
      return backup;
    });
    if (currentIdentity !== name) return { name, backup };
    const [current] = identityNames(keyring);
    await changeState(keyring, { currentIdentity: current ?? "identity" });
    return { name, backup, current };
  });
}
