/** Identities that come from a mnemonic. */
import { EbpError } from "../core/mod.ts";
import {
  deriveFromSeed,
  formatHdPath,
  type HdPath,
  mnemonicToSeed,
  parseHdPath,
  SIGNING,
} from "../core/internal/mod.ts";
import { ownEntries } from "./book.ts";
import { adoptIdentity, checkPlacement, type CreateOptions, type Stored } from "./identities.ts";
import type { Keyring } from "./keyring.ts";
import { configuredServer } from "./server/address.ts";
import { isPublished } from "./server/records.ts";

const MAX_GAP = 1000;
/** A server that says "published" to everything must not keep the search going for ever. */
const MAX_FOUND = 1000;

export interface Words {
  readonly mnemonic: string;
  readonly passphrase?: string;
}

type Branch = Partial<HdPath>;

function pathAt({ profile = "dilithium", account = 0, change = "external" }: Branch, index: number): string {
  return formatHdPath({ profile, account, change, index });
}

/** `at` is a whole path, or its parts. Without an index, it takes the lowest that is not among the own identities. */
export async function createDerivedIdentity(
  keyring: Keyring,
  words: Words,
  at: string | Branch,
  options: CreateOptions,
): Promise<Stored & { hdPath: string }> {
  const { epoch } = keyring.session;
  checkPlacement(keyring, options);
  const branch: Branch = typeof at === "string" ? parseHdPath(at) : at;
  const [seed, own] = [await mnemonicToSeed(words.mnemonic, words.passphrase), ownEntries(keyring)];
  for (let index = branch.index ?? 0;; index++) {
    const identity = await deriveFromSeed(seed, pathAt(branch, index));
    if (branch.index === undefined && own.some(({ fingerprint }) => fingerprint === identity.fingerprint)) {
      continue;
    }
    return { ...await adoptIdentity(keyring, () => identity, options, epoch), hdPath: pathAt(branch, index) };
  }
}

export interface Discovered {
  readonly index: number;
  readonly hdPath: string;
  readonly fingerprint: string;
  /** Its name in this store. */
  readonly local?: string;
  readonly published: boolean;
}

/** Scans the external indexes until `gapLimit` in a row are unused. A failing server stops it: only "not found" is a gap. */
export async function discoverIdentities(
  keyring: Keyring,
  words: Words,
  { gapLimit = 20, ...branch }: Pick<Branch, "profile" | "account"> & { gapLimit?: number },
): Promise<Discovered[]> {
  if (gapLimit < 1 || gapLimit > MAX_GAP) {
    throw new EbpError("invalid-argument", `the gap limit must be from 1 to ${MAX_GAP}`);
  }
  const [seed, own] = [await mnemonicToSeed(words.mnemonic, words.passphrase), ownEntries(keyring)];
  const hasServer = configuredServer(keyring) !== undefined;
  if (SIGNING[branch.profile ?? "dilithium"].slow) keyring.working("Deriving keys");
  const found: Discovered[] = [];
  for (let index = 0; index - (found.at(-1)?.index ?? -1) <= gapLimit && found.length < MAX_FOUND; index++) {
    const hdPath = pathAt(branch, index);
    const { fingerprint } = await deriveFromSeed(seed, hdPath);
    const local = own.find((entry) => entry.fingerprint === fingerprint)?.name;
    const published = hasServer && await isPublished(keyring, fingerprint);
    if (local !== undefined || published) found.push({ index, hdPath, fingerprint, local, published });
    await new Promise((done) => setTimeout(done));
  }
  return found;
}
