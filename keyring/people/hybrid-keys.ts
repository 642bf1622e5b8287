/** Other people's hybrid keys: pinning the first that is seen, and saying what stands in the way of sealing. */
import type { PublicIdentity } from "../../core/mod.ts";
import { conflictText, hybridWarnings } from "../../core/sealing/mod.ts";
import { nameOf } from "../../core/trust/mod.ts";
import type { Book } from "../store/everyone.ts";
import { recordNews } from "./identity-files.ts";

export { conflictText };

/** `offered` is the key in a sealed message whose signature has verified. One message is enough to answer sealed. */
export async function pinSigner(book: Book, signer: PublicIdentity, offered?: string): Promise<void> {
  if (!offered) return;
  if (book.keyring.servesGuests && book.own.length === 0 && !book.find(signer.fingerprint)) return;
  if (signer.hybridKey === offered) return await recordNews(book, [signer]);
  book.keyring.warn(conflictText(nameIn(book, signer)));
}

export const nameIn = (book: Book, identity: PublicIdentity): string =>
  nameOf({ identity, name: book.find(identity.fingerprint)?.name });

/** What a sender must hear each time. */
export function warnOfHybridKeys(book: Book, recipients: readonly PublicIdentity[]): void {
  for (const recipient of recipients) {
    for (const warning of hybridWarnings(recipient, nameIn(book, recipient))) book.keyring.warn(warning);
  }
}
