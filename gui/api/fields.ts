/** Schemas that several routes use. They bound the size; what a value means is checked by the keyring. */
import * as v from "valibot";
import { LIMITS } from "../../core/base/mod.ts";
import { fingerprintText } from "../../core/identity/mod.ts";
import { listOf, textUpTo } from "../../core/text/mod.ts";

export const nothing = v.strictObject({});
export const name = textUpTo(256);
/** A contact's name, a fingerprint or an e-mail address. Never a path. */
export const who = textUpTo(512);
export const recipients = listOf(who, LIMITS.recipients);
export const password = textUpTo(4096);
export const flag = v.optional(v.boolean());
/** Only this signer will do. */
export const sender = v.optional(fingerprintText);
export const allow = v.optional(listOf(v.picklist(["revoked", "expired", "unknown-signer"]), 3));
