/** `contacts/<name>.json`: a public identity, with the user's notes and the key server's flags beside it. */
import type { PublicIdentity } from "../../core/mod.ts";
import { damaged } from "../../core/base/mod.ts";
import { hashHex } from "../../core/crypto/mod.ts";
import {
  type Fault,
  readPublicIdentity,
  remembering,
  storedValue,
  writePublicIdentity,
} from "../../core/identity/mod.ts";
import { isJsonObject, type JsonObject, parseJsonObject } from "../../core/text/mod.ts";
import { listStored, loadStored, storePath, writeStored } from "./files.ts";
import type { Keyring } from "./keyring.ts";
import { checkName, isStorableName } from "./names.ts";

/** Where a contact was found, apart from the key server. A refresh returns there. */
export interface ContactSource {
  readonly source: "domain" | "ens";
  /** The address, or the ENS name. */
  readonly name: string;
  /** Null once it no longer vouches for these keys. */
  readonly verifiedAt: number | null;
}

/** Unsigned, and never taken from an imported file. */
export interface ContactNotes {
  readonly alias?: string;
  readonly description?: string;
  /** The first address that the user confirmed, which is the one that the reference sees, and the others. */
  readonly email?: string;
  readonly moreEmails: readonly string[];
  /** Addresses that only a mail ties to this identity. */
  readonly fromMail?: readonly string[];
  /** Path to the time when the key server says it verified that detail. */
  readonly verified: Readonly<Record<string, number | null>>;
  /** Path of an opaque detail to its clear value. */
  readonly revealed: Readonly<Record<string, string>>;
  /** Hashes of the addresses that another contact already held when this one came to claim them. */
  readonly contested: readonly string[];
  /** Hashes of the addresses whose confirmation the user took back, which no backup may confirm again. */
  readonly withdrawn?: readonly string[];
  /** When the user checked the fingerprint with its owner. Null once that is withdrawn, which no backup undoes. */
  readonly checked?: number | null;
  readonly sources?: readonly ContactSource[];
}

export interface ContactFile {
  readonly identity: PublicIdentity;
  readonly notes: ContactNotes;
  /** The file as found, so that other programs' fields survive a save. */
  readonly document?: JsonObject;
  /** Details whose proofs do not verify. */
  readonly faults?: readonly Fault[];
}

export const NO_NOTES: ContactNotes = { moreEmails: [], verified: {}, revealed: {}, contested: [] };

export const confirmedIn = ({ email, moreEmails }: ContactNotes): string[] =>
  [email ?? [], moreEmails].flat();
/** Every address that the notes give a contact, beside those in its identity. */
export const notedIn = (notes: ContactNotes): string[] => [...confirmedIn(notes), ...notes.fromMail ?? []];
export const asConfirmed = ([email, ...moreEmails]: readonly string[]): Partial<ContactNotes> => ({
  email,
  moreEmails,
});

export const contactsDir = (keyring: Keyring): string => storePath(keyring, "contacts");

export function contactPath(keyring: Keyring, name: string): string {
  return storePath(keyring, "contacts", `${checkName(name)}.json`);
}

export function contactNames(keyring: Keyring): string[] {
  return listStored(keyring, contactsDir(keyring), ".json").filter(isStorableName);
}

const textOr = (value: unknown): string | undefined => typeof value === "string" && value ? value : undefined;
const entriesOf = (value: unknown): [string, unknown][] => isJsonObject(value) ? Object.entries(value) : [];
const textsOf = (value: unknown): string[] =>
  Array.isArray(value) ? value.flatMap((each) => textOr(each) ?? []) : [];

/** Reads `detailsMeta`, as key servers and the reference write it. */
export function readVerified(detailsMeta: unknown): ContactNotes["verified"] {
  return Object.fromEntries(
    entriesOf(detailsMeta).flatMap(([path, meta]) =>
      isJsonObject(meta) && meta.verified === true
        ? [[path, typeof meta.verifiedAt === "number" ? meta.verifiedAt : null]]
        : []
    ),
  );
}

function readSources(list: unknown): ContactSource[] {
  return (Array.isArray(list) ? list.filter(isJsonObject) : []).flatMap(({ source, name, verifiedAt }) =>
    (source === "domain" || source === "ens") && typeof name === "string"
      ? [{ source, name, verifiedAt: typeof verifiedAt === "number" ? verifiedAt : null }]
      : []
  );
}

/** The mark names its fingerprint, as another program may put other keys into the file and keep the rest. */
function readChecked(mark: unknown, fingerprint: string): ContactNotes["checked"] {
  if (!isJsonObject(mark) || mark.fingerprint !== fingerprint) return undefined;
  return typeof mark.at === "number" && new Date(mark.at).getTime() > 0 ? mark.at : null;
}

export function parseContact(text: string): ContactFile {
  const document = parseJsonObject(text, "the contact");
  const faults: Fault[] = [];
  const stored = readPublicIdentity(document, true, (fault) => {
    if (fault.kind !== "detail") throw damaged(fault.error.message);
    faults.push(fault);
  });
  const dropped = textsOf(document.revokedDetails);
  const identity = {
    ...stored,
    related: [],
    details: stored.details.filter(({ path }) => !dropped.includes(path)),
  };
  const notes: ContactNotes = {
    alias: textOr(document.localAlias),
    description: textOr(document.localDescription),
    email: textOr(document.localEmail),
    moreEmails: textsOf(document.moreLocalEmails),
    ...Array.isArray(document.mailedFrom) && { fromMail: textsOf(document.mailedFrom) },
    verified: readVerified(document.detailsMeta),
    revealed: Object.fromEntries(
      entriesOf(document.resolvedOpaqueDetails).map(([path, clear]) => [path, String(clear)]),
    ),
    contested: textsOf(document.contestedAddresses),
    withdrawn: textsOf(document.withdrawnAddresses),
    checked: readChecked(document.fingerprintChecked, identity.fingerprint),
    ...Array.isArray(document.foundAt) && { sources: readSources(document.foundAt) },
  };
  return { identity, notes: fitNotes(notes, identity, identity), document, faults };
}

export const CONTACT_HINT = "restore a full backup, or remove that contact and import it again";

const readContact = remembering(parseContact);

export function loadContact(keyring: Keyring, name: string): ContactFile | undefined {
  return loadStored(keyring, contactPath(keyring, name), CONTACT_HINT, readContact);
}

/** Drops the flags and clear values of details that have changed or gone since `before`. */
export function fitNotes(notes: ContactNotes, before: PublicIdentity, after: PublicIdentity): ContactNotes {
  const valueIn = (identity: PublicIdentity, path: string): string | undefined =>
    identity.details.find((detail) => detail.path === path)?.value;
  const unchanged = (path: string): boolean =>
    valueIn(after, path) !== undefined && valueIn(after, path) === valueIn(before, path);
  const fits = (path: string, clear: string): boolean =>
    [storedValue(path, clear), hashHex(clear)].includes(valueIn(after, path) ?? "");
  return {
    ...notes,
    verified: Object.fromEntries(Object.entries(notes.verified).filter(([path]) => unchanged(path))),
    revealed: Object.fromEntries(Object.entries(notes.revealed).filter(([path, clear]) => fits(path, clear))),
  };
}

/** Needs the lock. */
export function saveContact(
  keyring: Keyring,
  name: string,
  { identity, notes, document }: ContactFile,
): void {
  const live = new Set(identity.details.map(({ path }) => path));
  const revokedPaths = identity.revocations.flatMap(({ target }) => target ?? []);
  const text = JSON.stringify(
    {
      ...document,
      // Written again below if there are any.
      revocationCertificates: undefined,
      rivalStatements: undefined,
      // Links stay in the ledger, beside the other parties that they are checked against.
      ...writePublicIdentity({ ...identity, links: [], related: [] }),
      detailsMeta: Object.fromEntries(
        Object.entries(notes.verified).map(([path, verifiedAt]) => [path, { verified: true, verifiedAt }]),
      ),
      resolvedOpaqueDetails: notes.revealed,
      revokedDetails: [...new Set([...textsOf(document?.revokedDetails), ...revokedPaths])].filter((path) =>
        !live.has(path)
      ),
      fingerprintChecked: notes.checked === undefined
        ? undefined
        : { fingerprint: identity.fingerprint, at: notes.checked },
      localAlias: notes.alias,
      localDescription: notes.description,
      localEmail: notes.email,
      moreLocalEmails: notes.moreEmails.length > 0 ? notes.moreEmails : undefined,
      mailedFrom: notes.fromMail?.length ? notes.fromMail : undefined,
      contestedAddresses: notes.contested.length > 0 ? notes.contested : undefined,
      withdrawnAddresses: notes.withdrawn?.length ? notes.withdrawn : undefined,
      foundAt: notes.sources?.length ? notes.sources : undefined,
    },
    null,
    2,
  );
  writeStored(keyring, contactPath(keyring, name), text);
}
