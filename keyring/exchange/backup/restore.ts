/** Merging a whole backup into the store. Each step only adds, so an interrupted run is finished by another. */
import { EbpError } from "../../../core/mod.ts";
import { attempt } from "../../../core/base/mod.ts";
import type { ByteSource } from "../../../core/stream/mod.ts";
import { decodeDocument, quote } from "../../../core/text/mod.ts";
import { configuredServer, setServer } from "../../directory/server-url.ts";
import { settleCurrent } from "../../identities/current.ts";
import { contactRestorer, type RestoredContact } from "../../people/restore-contact.ts";
import type { Keyring } from "../../store/keyring.ts";
import { restoreLedger } from "../../store/known-file.ts";
import { atomically, withLock } from "../../store/lock.ts";
import { loadState } from "../../store/state-file.ts";
import type { AskPassphrase } from "../files/unlock-stream.ts";
import { type Archive, unpackArchive, unusable } from "./archive.ts";
import { type Checked, checkFiles, type FileNote } from "./check.ts";
import { openArchive } from "./envelope.ts";
import { backupStanding, recordBackup, recordOf } from "./last-backup.ts";
import type { Kind } from "./included-files.ts";
import { type SetAside, Shelf } from "./restore-files.ts";
import { type RestoredIdentity, restoreIdentities } from "./restore-identities.ts";
import { restoreLinks } from "./restore-links.ts";
import { type RestoredMail, restoreMail } from "./restore-mail.ts";

export interface RestoreReport extends RestoredMail {
  /** When the backup was made. */
  readonly created: number;
  readonly identities: readonly RestoredIdentity[];
  /** Absent where every identity is revoked or replaced. */
  readonly current?: string;
  readonly contacts: readonly RestoredContact[];
  /** The key server, if the store had none and now has the backup's. */
  readonly server?: string;
  /** They were damaged when the backup was made. */
  readonly damaged: readonly FileNote[];
  /** They are intact, but could not be merged with what is here. */
  readonly failed: readonly FileNote[];
  readonly setAside: readonly SetAside[];
}

/** The stream is authenticated, so damage that the manifest does not own up to is not ours, and nothing is trusted. */
async function vet(keyring: Keyring, archive: Archive, password: string): Promise<Checked[]> {
  const { files, server } = archive;
  if (server !== undefined && !attempt(() => configuredServer({ ...keyring, server }))) {
    throw unusable("its key server's address is not valid");
  }
  const marked = new Set(archive.damaged);
  return (await checkFiles(keyring, files, password)).map((file) => {
    if (file.fault && !marked.has(file.path)) {
      const hint =
        'nothing was restored; "ebp decrypt-file" gives its files as a ZIP, to restore them one by one';
      throw new EbpError("damaged", `${quote(file.path)} in this backup cannot be used: ${file.fault}`, hint);
    }
    // The store that it came from could tell more: it had the identity's own password, and the other records.
    const broken = marked.has(file.path) &&
      (file.kind === "ledger" || (file.kind === "identity" && !file.proven));
    return broken ? { ...file, locked: undefined, fault: file.fault ?? "the file was changed" } : file;
  });
}

async function restoreServer(keyring: Keyring, { server }: Archive): Promise<string | undefined> {
  const here = loadState(keyring).server;
  if (server === undefined || here === server) return;
  if (here === undefined) return await setServer(keyring, server);
  keyring.warn(`the key server stays as it is here; the backup has ${quote(server)}`);
}

/** Nothing is written until all of the backup has been read and checked. */
export async function restoreStore(
  keyring: Keyring,
  source: ByteSource,
  ask: AskPassphrase,
): Promise<RestoreReport> {
  loadState(keyring);
  const { zip, password } = await openArchive(keyring.host, source, ask);
  const archive = await unpackArchive(zip);
  const files = await vet(keyring, archive, password);
  return await merge(keyring, archive, files, password).catch((error) => {
    if (!(error instanceof EbpError)) throw error;
    const rest = "what was restored so far stays, and restoring again adds the rest";
    const hint = error.hint ? `${error.hint}; ${rest}` : rest;
    throw new EbpError(error.code, `restoring stopped before its end: ${error.message}`, hint);
  });
}

async function merge(
  keyring: Keyring,
  archive: Archive,
  files: readonly Checked[],
  password: string,
): Promise<RestoreReport> {
  const [good, bad] = [files.filter(({ fault }) => !fault), files.filter(({ fault }) => fault)];
  const of = (...kinds: Kind[]): Checked[] => good.filter(({ kind }) => kinds.includes(kind));
  const shelf = new Shelf(keyring);

  const failed: FileNote[] = [];
  /** Damage here that the backup cannot mend must not keep the rest, the keys above all, from coming back. */
  async function each(files: readonly Checked[], step: (file: Checked) => unknown): Promise<void> {
    for (const file of files) {
      try {
        await step(file);
      } catch (error) {
        if (!(error instanceof EbpError) || !["damaged", "unsupported", "too-large"].includes(error.code)) {
          throw error;
        }
        failed.push({ path: file.path, reason: error.message });
      }
    }
  }

  // Revocations come first, so that no identity is here without them even for a moment.
  await withLock(keyring, [], async () => {
    await each(
      of("ledger"),
      ({ name, path, bytes }) =>
        restoreLedger(keyring, name, decodeDocument(bytes), (old) => shelf.putAside(path, old)),
    );
    // A damaged one may hold a revocation, and must go on failing closed, as it did where it came from.
    for (const { kind, path, bytes } of bad) if (kind === "ledger") shelf.put(path, bytes, "aside");
  });
  const identities = await restoreIdentities(keyring, good, password);
  const contacts: RestoredContact[] = [];
  await atomically(keyring, async (keyring) => {
    const restore = await contactRestorer(keyring, of("contact").map(({ name }) => name));
    await each(
      of("contact"),
      async ({ name, bytes }) => contacts.push(await restore(name, decodeDocument(bytes))),
    );
  });
  await each(of("link", "proposals"), (file) => restoreLinks(keyring, shelf, file));
  const mail = await withLock(keyring, [], () => {
    for (const { kind, path, bytes } of bad) {
      if (kind === "contact") shelf.put(path, bytes, "aside");
      else if (kind !== "ledger") shelf.putAside(path, bytes);
    }
    for (const { kind, path, bytes } of good) {
      if (kind === "settings") shelf.put(path, bytes, "drop");
      if (kind === "retired" || kind === "other") shelf.put(path, bytes, "aside");
    }
    return restoreMail(shelf, good);
  });
  const server = await restoreServer(keyring, archive);
  const wasCurrent = identities.filter(({ from }) => from === archive.current);
  const current = await settleCurrent(
    keyring,
    undefined,
    [...wasCurrent, ...identities].map(({ name }) => name),
  );
  if (archive.created > (backupStanding(keyring).created ?? -1)) {
    recordBackup(keyring, recordOf(archive.created, good));
  }
  return {
    created: archive.created,
    identities,
    current,
    contacts,
    ...mail,
    server,
    damaged: bad.map(({ path, fault = "" }) => ({ path, reason: fault })),
    failed,
    setAside: shelf.setAside,
  };
}
