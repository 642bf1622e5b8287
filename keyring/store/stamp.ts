/** A cheap way for a long-running program to notice what other programs change. */
import type { Keyring } from "../keyring.ts";
import { contactsDir } from "./contact-file.ts";
import { statOf } from "./disk.ts";
import { ledgerDir } from "./ledger.ts";

/** Every write is a rename under a lock file, and so changes the time of its folder. */
export function storeStamp(keyring: Keyring): string {
  const folders = [keyring.dir, contactsDir(keyring), ledgerDir(keyring)];
  return folders.map((folder) => statOf(`${folder}/.`)?.mtime?.getTime() ?? 0).join(":");
}
