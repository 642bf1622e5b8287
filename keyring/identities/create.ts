/** Making an identity of one's own, and giving it its place in the store. */
import {
  EbpError,
  type Identity,
  parseIdentityFile,
  type SigningType,
  upgradeIdentity,
} from "../../core/mod.ts";
import { attempt } from "../../core/base/mod.ts";
import {
  addStatement,
  formatIdentityFile,
  goOnFrom,
  identityFromSeeds,
  withDistinctNonces,
  withPassword,
} from "../../core/identity/mod.ts";
import { quote } from "../../core/text/mod.ts";
import { ownEntries } from "../store/everyone.ts";
import { writeStored } from "../store/files.ts";
import { backupPath, identityPath, loadIdentity, textsOf } from "../store/identity-file.ts";
import type { Keyring } from "../store/keyring.ts";
import { remember, rememberOwn, salvageOwn } from "../store/known-file.ts";
import { atomically, withLock } from "../store/lock.ts";
import { checkNewName } from "../store/names.ts";
import { changeState, selectedName } from "../store/state-file.ts";
import { announceSigning, caughtUp, keepUnlocked } from "./unlock.ts";

/** Called once everything else has been checked, so that no one types a password for nothing. */
export type NewPassword = (name: string) => Promise<string>;

export interface Placement {
  /** Defaults to the selected name. */
  readonly name?: string;
  /** Replace an identity of that name, which is kept in `backups/`. */
  readonly force?: boolean;
}

export interface Stored {
  readonly name: string;
  readonly fingerprint: string;
  readonly path: string;
  /** Where the identity that had this name went. */
  readonly backup?: string;
}

export interface CreateOptions extends Placement {
  readonly password: NewPassword;
  readonly expires?: number;
  /** Whether it says that it opens sealed messages, as by default. The reference cannot open those. */
  readonly hybrid?: boolean;
}

export async function withFirstStatements(
  keyring: Keyring,
  identity: Identity,
  { expires, hybrid = true }: Pick<CreateOptions, "expires" | "hybrid">,
): Promise<Identity> {
  if (hybrid || expires !== undefined) announceSigning(keyring, identity);
  if (hybrid) identity = await upgradeIdentity(identity, keyring.now());
  return expires === undefined
    ? identity
    : await addStatement(identity, { kind: "expiry", expires }, keyring.now());
}

export function checkPlacement(keyring: Keyring, placement: Placement): string {
  const selected = selectedName(keyring);
  const name = placement.name ?? selected;
  if (!keyring.host.stat(identityPath(keyring, name))) return checkNewName(name);
  if (placement.force) return name;
  const hint = "choose another name, or replace it with --force, which keeps a backup";
  throw new EbpError("already-exists", `there is already an identity named ${quote(name)}`, hint);
}

/** Keeps an outgoing identity's revocations and statements in the ledger, unless its keys are the `staying` ones. */
export function retire(keyring: Keyring, name: string, staying?: string): string {
  const old = attempt(() => loadIdentity(keyring, name));
  if (old && old.fingerprint !== staying) remember(keyring, old);
  return backupPath(keyring, name);
}

/** Keys that come back from a backup or mnemonic go on from what this store has already signed with them. */
function resumed(keyring: Keyring, identity: Identity): Identity {
  const twins = ownEntries(keyring).filter(({ fingerprint }) => fingerprint === identity.fingerprint);
  salvageOwn(keyring, identity, textsOf(keyring, identity));
  const known = attempt(() => caughtUp(keyring, identity)) ?? identity;
  return goOnFrom(known, twins.flatMap(({ name }) => attempt(() => loadIdentity(keyring, name)) ?? []));
}

/** Saves an identity that already has its password. It does not become the current one, nor stay unlocked after a lock since `epoch`. */
export async function storeIdentity(
  keyring: Keyring,
  identity: Identity,
  placement: Placement,
  epoch: number,
): Promise<Stored> {
  const name = checkPlacement(keyring, placement);
  const path = identityPath(keyring, name);
  const { backup, text } = await withLock(keyring, [path], async () => {
    checkPlacement(keyring, { ...placement, name });
    const whole = await withDistinctNonces(resumed(keyring, identity));
    const text = await formatIdentityFile(whole);
    const backup = keyring.host.stat(path) && retire(keyring, name, whole.fingerprint);
    // Copied, not moved, so that a crash never leaves the name empty.
    if (backup) writeStored(keyring, backup, keyring.host.read(path) ?? "");
    writeStored(keyring, path, text);
    rememberOwn(keyring, whole);
    return { backup, text };
  });
  keepUnlocked(keyring, parseIdentityFile(text), identity, epoch);
  return { name, fingerprint: identity.fingerprint, path, backup };
}

/** Makes random keys, gives them a password, saves them and makes them the current identity. */
export async function createIdentity(
  keyring: Keyring,
  options: CreateOptions & { signingType?: SigningType },
): Promise<Stored> {
  const { epoch } = keyring.session;
  const name = checkPlacement(keyring, options);
  const password = await options.password(name);
  const keys = await identityFromSeeds(options.signingType ?? "dilithium");
  const identity = await withFirstStatements(keyring, await withPassword(keys, password), options);
  return await atomically(keyring, async (keyring) => {
    const stored = await storeIdentity(keyring, identity, { ...options, name }, epoch);
    await changeState(keyring, { currentIdentity: name });
    return stored;
  });
}
