/** The current identity and the key server. Nothing of our own goes here: the reference rewrites this file. */
import { hmac } from "@noble/hashes/hmac.js";
import { sha256 } from "@noble/hashes/sha2.js";
import * as v from "valibot";
import { damaged } from "../../core/base/mod.ts";
import { randomHex } from "../../core/crypto/mod.ts";
import {
  canonicalJson,
  checkVersion,
  conform,
  fromHex,
  hexOf,
  parseJsonObject,
  toHex,
  toUtf8,
} from "../../core/text/mod.ts";
import { loadStored, readStored, storePath, writeStored } from "./files.ts";
import type { Keyring } from "./keyring.ts";
import { withLock } from "./lock.ts";

export interface State {
  readonly currentIdentity: string;
  readonly server?: string;
}

const WHAT = "state.json";
const stateFile = v.object({
  state: v.object({ currentIdentity: v.string(), server: v.optional(v.string()) }),
  mac: v.string(),
});

/** Its key sits beside it, so the MAC detects corruption, not an attacker. */
function macOf(state: State, keyText: string): string {
  const key = fromHex(conform(hexOf(32), keyText.trim(), "state.key"), "state.key");
  return toHex(hmac(sha256, key, toUtf8(canonicalJson(state))));
}

export function readState(text: string, keyText: string): State {
  const document = parseJsonObject(text, WHAT);
  checkVersion(document.version, [2], WHAT);
  const { state, mac } = conform(stateFile, document, WHAT);
  if (mac !== macOf(state, keyText)) throw damaged(`${WHAT} does not match its checksum`);
  return state;
}

export function writeState(state: State, keyText: string): string {
  return JSON.stringify({ version: 2, state, mac: macOf(state, keyText) }, null, 2);
}

const statePath = (keyring: Keyring): string => storePath(keyring, "state.json");
const keyPath = (keyring: Keyring): string => storePath(keyring, "state.key");

/** One command asks many times, and the MAC takes longer than reading both files. */
let last: { readonly text: string; readonly key: string; readonly state: State } | undefined;

export function loadState(keyring: Keyring): State {
  const hint = 'delete that file, which holds no keys, then run "ebp use NAME" and "ebp server URL" again';
  return loadStored(keyring, statePath(keyring), hint, (text) => {
    const key = readStored(keyring, keyPath(keyring)) ?? "";
    if (last?.text !== text || last.key !== key) last = { text, key, state: readState(text, key) };
    return last.state;
  }) ?? { currentIdentity: "identity" };
}

export function changeState(keyring: Keyring, changes: Partial<State>): Promise<void> {
  return withLock(keyring, [statePath(keyring)], () => {
    const state = { ...loadState(keyring), ...changes };
    let key = readStored(keyring, keyPath(keyring))?.trim();
    // loadState has passed, so a malformed key protects nothing yet.
    if (!key || !/^[0-9a-f]{64}$/i.test(key)) writeStored(keyring, keyPath(keyring), key = randomHex(32));
    writeStored(keyring, statePath(keyring), writeState(state, key));
  });
}

/** The name of the identity that operations act as. It may not exist. */
export function selectedName(keyring: Keyring): string {
  const { currentIdentity } = loadState(keyring);
  return keyring.identity ?? currentIdentity;
}

/** The selected identity stays the one that acts, even if another process switches the current one meanwhile. */
export const pinned = (keyring: Keyring): Keyring => ({ ...keyring, identity: selectedName(keyring) });
