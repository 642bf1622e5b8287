/** `state.json`. Its key sits beside it, so the MAC detects corruption, not an attacker. */
import { hmac } from "@noble/hashes/hmac.js";
import { sha256 } from "@noble/hashes/sha2.js";
import * as v from "valibot";
import { damaged } from "./errors.ts";
import { fromHex, toHex, toUtf8 } from "./text/encoding.ts";
import { canonicalJson, parseJsonObject } from "./text/json.ts";
import { checkVersion, conform, hexOf } from "./text/schema.ts";

export interface State {
  readonly currentIdentity: string;
  readonly server?: string;
}

const WHAT = "state.json";
const stateFile = v.object({
  state: v.object({ currentIdentity: v.string(), server: v.optional(v.string()) }),
  mac: v.string(),
});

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
