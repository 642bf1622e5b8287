/**
 * A summary of every contact, cached in `cache/contacts.json`. Reading a contact means verifying its proofs, which
 * for thousands would take many seconds. An entry is rebuilt whenever its files change, whoever changed them.
 */
import { join } from "node:path";
import { EbpError, mergeIdentities, type SigningType } from "../../core/mod.ts";
import {
  attempt,
  expiryOf,
  isJsonObject,
  isRevoked,
  namedBy,
  parseJsonObject,
  VERSION,
} from "../../core/internal/mod.ts";
import type { Keyring } from "../keyring.ts";
import { contactNames, type ContactNotes, contactPath, fitNotes, loadContact } from "./contact-file.ts";
import { listStored, readStored, statOf, writeStored } from "./disk.ts";
import { ledgerDir, ledgerPath, loadLedger } from "./ledger.ts";

export interface ContactSummary {
  readonly name: string;
  readonly fingerprint: string;
  readonly signingType: SigningType;
  readonly signingKeyHash: string;
  /** Only those whose proofs verify. */
  readonly details: readonly { readonly path: string; readonly value: string }[];
  readonly revoked: boolean;
  readonly expires?: number;
  /** Whether a successor has been named or claimed. The contact's profile tells more. */
  readonly moved: boolean;
  readonly notes: ContactNotes;
}

export interface ContactIndex {
  readonly contacts: readonly ContactSummary[];
  /** Files that cannot be used. They never hide the others. */
  readonly broken: readonly { readonly name: string; readonly error: EbpError }[];
}

interface Entry {
  readonly stamp: string;
  readonly summary: ContactSummary;
}

function stampOf(path: string): string {
  const stat = statOf(path);
  return stat ? [stat.size, stat.mtime?.getTime(), stat.ctime?.getTime(), stat.ino].join(":") : "";
}

function summarize(
  keyring: Keyring,
  name: string,
  stampLedger: (fingerprint: string) => string,
): Entry | undefined {
  // Each stamp is taken before its file is read, so that a change in between only causes a rebuild.
  const fileStamp = stampOf(contactPath(keyring, name));
  const file = loadContact(keyring, name);
  if (!file) return;
  const { fingerprint, signingType, signingKeyHash } = file.identity;
  const stamp = fileStamp + stampLedger(fingerprint);
  const ledger = loadLedger(keyring, fingerprint);
  const identity = ledger ? mergeIdentities(file.identity, ledger.identity) : file.identity;
  const revoked = isRevoked(identity);
  const summary: ContactSummary = {
    name,
    fingerprint,
    signingType,
    signingKeyHash,
    details: identity.details.map(({ path, value }) => ({ path, value })),
    revoked,
    expires: expiryOf(identity),
    moved: namedBy(identity, "successor").length > 0 || (revoked && !!ledger?.claimants.length),
    notes: fitNotes(file.notes, file.identity, identity),
  };
  return { stamp, summary };
}

function loadCache(path: string): Map<string, Entry> {
  const cache = attempt(() => parseJsonObject(readStored(path) ?? "", "the cache"));
  const entries = cache?.version === VERSION && Array.isArray(cache.entries) ? cache.entries : [];
  const whole = entries.filter((entry) => isJsonObject(entry) && isJsonObject(entry.summary)) as Entry[];
  return new Map(whole.map((entry) => [entry.summary.name, entry]));
}

export async function loadContactIndex(keyring: Keyring): Promise<ContactIndex> {
  const path = join(keyring.dir, "cache", "contacts.json");
  const cached = loadCache(path);
  const inLedger = new Set(listStored(ledgerDir(keyring), ".json"));
  const stampLedger = (fingerprint: string): string =>
    inLedger.has(fingerprint) ? `/${stampOf(ledgerPath(keyring, fingerprint))}` : "";
  const entries: Entry[] = [];
  const broken: { name: string; error: EbpError }[] = [];
  let rebuilt = 0;
  for (const name of contactNames(keyring)) {
    try {
      let entry = cached.get(name);
      if (
        !entry || entry.stamp !== stampOf(contactPath(keyring, name)) + stampLedger(entry.summary.fingerprint)
      ) {
        entry = summarize(keyring, name, stampLedger);
        if (++rebuilt === 200) keyring.working("Checking your contacts' proofs");
        // Lets a server answer other requests meanwhile.
        if (rebuilt % 10 === 0) await new Promise((done) => setTimeout(done));
      }
      if (entry) entries.push(entry);
    } catch (error) {
      if (!(error instanceof EbpError)) throw error;
      broken.push({ name, error });
    }
  }
  // A store on a read-only disk works without its cache.
  if (rebuilt > 0 || entries.length !== cached.size) {
    attempt(() => writeStored(path, JSON.stringify({ version: VERSION, entries })));
  }
  return { contacts: entries.map((entry) => entry.summary), broken };
}
