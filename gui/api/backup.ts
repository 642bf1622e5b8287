/** The backup of the whole store. */
import * as v from "valibot";
import type { ARCHIVE_NAME, BackupReport, BackupStanding, RestoreReport } from "../../keyring/mod.ts";
import { endpoint } from "./endpoint.ts";
import * as is from "./fields.ts";

/** The name of what a backup decrypts to. The page imports no code of the keyring, so the type holds the two equal. */
export const BACKUP_CONTENT_NAME: typeof ARCHIVE_NAME = "ebp-store-backup.zip";

export const standing = endpoint("backup/standing", is.nothing, { passive: true }).replies<BackupStanding>();

export interface MadeBackup extends BackupReport {
  readonly fileName: string;
}

/** The password is asked for even while the identity is unlocked, since the backup is encrypted to it. */
const makeInput = v.strictObject({ identity: is.name, password: is.password });

/** The backup counts as made once the download at `url` has run to its end, or with `toConfirm` as for `makeText`. */
export const make = endpoint(
  "backup/make",
  v.strictObject({ ...makeInput.entries, toConfirm: v.optional(v.boolean()) }),
).replies<MadeBackup & { url: string }>();

/** For sharing. Nothing tells where that ends, so the backup counts as made only once `confirm` has seen a copy. */
export const makeText = endpoint("backup/make-text", makeInput).replies<MadeBackup & { text: string }>();

/** An upload, of a copy of the backup that was made last, as bytes or as text. */
export const confirm = endpoint("backup/confirm", is.nothing).replies();

/** An upload. */
export const restoreAll = endpoint("backup/restore", v.strictObject({ password: is.password }))
  .replies<RestoreReport>();
