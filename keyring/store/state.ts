/** The current identity and the key server. Nothing of our own goes here: the reference rewrites this file. */
import { join } from "node:path";
import { randomHex, readState, type State, writeState } from "../../core/internal/mod.ts";
import type { Keyring } from "../keyring.ts";
import { loadStored, readStored, writeStored } from "./disk.ts";
import { withLock } from "./lock.ts";

const statePath = (keyring: Keyring): string => join(keyring.dir, "state.json");
const keyPath = (keyring: Keyring): string => join(keyring.dir, "state.key");

export function loadState(keyring: Keyring): State {
  const hint = 'delete that file, which holds no keys, then run "ebp use NAME" and "ebp server URL" again';
  return loadStored(
    statePath(keyring),
    hint,
    (text) => readState(text, readStored(keyPath(keyring)) ?? ""),
  ) ??
    { currentIdentity: "identity" };
}

export function changeState(keyring: Keyring, changes: Partial<State>): Promise<void> {
  return withLock(keyring, [statePath(keyring)], () => {
    const state = { ...loadState(keyring), ...changes };
    let key = readStored(keyPath(keyring))?.trim();
    // loadState has passed, so a malformed key protects nothing yet.
    if (!key || !/^[0-9a-f]{64}$/i.test(key)) writeStored(keyPath(keyring), key = randomHex(32));
    writeStored(statePath(keyring), writeState(state, key));
  });
}

/** The name of the identity that operations act as. It may not exist. */
export function selectedName(keyring: Keyring): string {
  const { currentIdentity } = loadState(keyring);
  return keyring.identity ?? currentIdentity;
}
