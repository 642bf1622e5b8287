/** Making a contact of the stranger who signed a mail. */
import { EbpError, parsePublicIdentity } from "../../../core/mod.ts";
import { attempt } from "../../../core/base/mod.ts";
import { fetchContact } from "../../directory/fetch.ts";
import { configuredServer } from "../../directory/server-url.ts";
import { addContact, type Added, nameNewContact } from "../../people/contacts.ts";
import { pinSigner } from "../../people/hybrid-keys.ts";
import { openBook } from "../../store/everyone.ts";
import type { Keyring } from "../../store/keyring.ts";
import type { OpenedMail } from "./opened.ts";

/**
 * Adds a mail's unknown signer to the contacts: from the key server, which has their details and revocations,
 * or else from the identity or the keys in the mail. From is forgeable, so it never becomes their name or address.
 */
async function addSigner(
  keyring: Keyring,
  { assessment, signer, introductions = [] }: OpenedMail,
): Promise<Added> {
  const fingerprint = assessment.stranger;
  if (!fingerprint) throw new EbpError("invalid-argument", "this mail has no unknown signer");
  if (configuredServer(keyring) || !signer) {
    try {
      const added = await fetchContact(keyring, fingerprint);
      // The server may lack or withhold the hybrid key that the mail's signature vouches for.
      if (signer) await pinSigner(await openBook(keyring), signer, signer.hybridKey);
      return added;
    } catch (error) {
      if (!(error instanceof EbpError) || !signer) throw error;
    }
  }
  const introduced = introductions.map((text) => attempt(() => parsePublicIdentity(text)))
    .find((each) => each?.fingerprint === fingerprint);
  const added = await addContact(keyring, introduced ?? signer!);
  if (introduced) await pinSigner(await openBook(keyring), signer!, signer!.hybridKey);
  return added;
}

/** As {@link addSigner}. The contact gets `name`, or else the one that its identity has signed. */
export async function adoptSigner(keyring: Keyring, opened: OpenedMail, name?: string): Promise<Added> {
  return await nameNewContact(keyring, await addSigner(keyring, opened), name);
}
