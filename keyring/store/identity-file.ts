/** The user's own identities on disk. */
import { EbpError, type LockedIdentity, parseIdentityFile, type PublicIdentity } from "../../core/mod.ts";
import { attempt } from "../../core/base/mod.ts";
import { type Fault, inspectIdentityFile, remembering, writeKeys } from "../../core/identity/mod.ts";
import { decodeDocument, isJsonObject, parseJsonObject, quote } from "../../core/text/mod.ts";
import { listStored, loadStored, readStored, storePath } from "./files.ts";
import type { Keyring } from "./keyring.ts";
import { checkName, didYouMean, isStorableName } from "./names.ts";

const SUFFIX = ".identity.json";

export function identityPath(keyring: Keyring, name: string): string {
  return storePath(keyring, checkName(name) + SUFFIX);
}

/** Where a replaced or deleted identity goes. The name is never reused. */
export function backupPath(keyring: Keyring, name: string): string {
  const time = new Date(keyring.now()).toISOString().replace(/[-:]|\.\d+/g, "");
  return storePath(
    keyring,
    "backups",
    `${checkName(name)}.${time}.${crypto.randomUUID().slice(0, 8)}${SUFFIX}`,
  );
}

/** The text of each file in `folders` that shows an identity's fingerprint or signing key, damaged or not. */
export function textsOf(keyring: Keyring, identity: PublicIdentity, folders = [[], ["backups"]]): string[] {
  const key = String(writeKeys(identity).signingKey).slice(0, 40);
  return folders.flatMap((folder) =>
    listStored(keyring, storePath(keyring, ...folder), SUFFIX).flatMap((name) => {
      const path = storePath(keyring, ...folder, name + SUFFIX);
      const bytes = keyring.host.stat(path)?.kind === "file" && attempt(() => keyring.host.read(path));
      const text = bytes ? attempt(() => decodeDocument(bytes)) ?? new TextDecoder().decode(bytes) : "";
      return /"fingerprint": ?"(\w+)"/.exec(text)?.[1] === identity.fingerprint || text.includes(key)
        ? text
        : [];
    })
  );
}

/** The copies of an identity that `backups/` keeps. They may be later than a backup that brings it back. */
export function retiredCopies(keyring: Keyring, identity: PublicIdentity): LockedIdentity[] {
  return textsOf(keyring, identity, [["backups"]]).flatMap((text) =>
    attempt(() => parseIdentityFile(text)) ?? []
  )
    .filter(({ fingerprint }) => fingerprint === identity.fingerprint);
}

export function identityNames(keyring: Keyring): string[] {
  return listStored(keyring, keyring.dir, SUFFIX).filter(isStorableName);
}

export function noSuchIdentity(keyring: Keyring, name: string): EbpError {
  const names = identityNames(keyring);
  if (names.length === 0) {
    return new EbpError("not-found", "you have no identity yet", 'make one with "ebp generate"');
  }
  const hint = didYouMean(name, names) ??
    `yours are ${names.map(quote).join(", ")}; choose one with "ebp use NAME"`;
  return new EbpError("not-found", `no identity named ${quote(name)}`, hint);
}

const inspect = remembering(inspectIdentityFile);

/** With the records that were left out, as they do not verify. */
export function inspectIdentity(
  keyring: Keyring,
  name: string,
): { locked: LockedIdentity; faults: readonly Fault[] } {
  const read = loadStored(
    keyring,
    identityPath(keyring, name),
    'restore a backup with "ebp restore"',
    inspect,
  );
  if (!read) throw noSuchIdentity(keyring, name);
  return read;
}

export const loadIdentity = (keyring: Keyring, name: string): LockedIdentity =>
  inspectIdentity(keyring, name).locked;

const publicPartOf = remembering((text) => parseJsonObject(text, "the identity file").public);

/** The fingerprint that a file states, unchecked: enough to know which file to load. */
export function statedFingerprint(keyring: Keyring, name: string): string | undefined {
  const part = attempt(() => publicPartOf(readStored(keyring, identityPath(keyring, name)) ?? ""));
  if (isJsonObject(part) && typeof part.fingerprint === "string") return part.fingerprint;
  return attempt(() => loadIdentity(keyring, name).fingerprint);
}
