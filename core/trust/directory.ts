import { mergeIdentities, type PublicIdentity } from "../identity/public.ts";

export interface Known {
  readonly identity: PublicIdentity;
  /** A contact or one of the user's own, as opposed to an identity that is merely known. */
  readonly trusted: boolean;
  readonly name?: string;
}

/** Finds what the user knows about a whole fingerprint. */
export type Directory = (fingerprint: string) => Known | undefined | Promise<Known | undefined>;

/** Trusts the identities given, and knows the members of their hierarchies. */
export function directoryOf(contacts: readonly PublicIdentity[]): Directory {
  const everyone = contacts.flatMap((contact) => [contact, ...contact.related]);
  return (fingerprint) => {
    const [first, ...rest] = everyone.filter((identity) => identity.fingerprint === fingerprint);
    const trusted = contacts.some((contact) => contact.fingerprint === fingerprint);
    return first && { identity: mergeIdentities(first, ...rest), trusted };
  };
}
