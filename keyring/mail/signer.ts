import type { Identity } from "../../core/mod.ts";
import { openBook } from "../book.ts";
import type { Keyring } from "../keyring.ts";
import { unlockSigner } from "../unlock.ts";

/** The current identity, unlocked. A revoked or expired one is refused. */
export async function mailSigner(keyring: Keyring): Promise<Identity> {
  return await unlockSigner(await openBook(keyring));
}
