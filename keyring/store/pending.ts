/** `hierarchy-pending.json`: proposed links that one side has yet to sign, in the reference's layout. */
import { join } from "node:path";
import {
  attempt,
  damaged,
  isJsonObject,
  type JsonObject,
  type Link,
  parseJson,
  parseLink,
} from "../../core/internal/mod.ts";
import type { Keyring } from "../keyring.ts";
import { loadStored, writeStored } from "./disk.ts";
import { withLock } from "./lock.ts";

const pendingPath = (keyring: Keyring): string => join(keyring.dir, "hierarchy-pending.json");
const linkIn = (entry: JsonObject): Link | undefined => attempt(() => parseLink(String(entry.certificate)));

function loadEntries(keyring: Keyring): JsonObject[] {
  return loadStored(pendingPath(keyring), "delete that file, and propose the links again", (text) => {
    const list = parseJson(text, "the list");
    if (!Array.isArray(list) || !list.every(isJsonObject)) throw damaged("it is not a list of proposals");
    return list;
  }) ?? [];
}

export function loadPending(keyring: Keyring): Link[] {
  return loadEntries(keyring).flatMap((entry) => linkIn(entry) ?? []);
}

export function proposerOf(link: Link): string {
  return link.masterSignature ? link.masterFingerprint : link.childFingerprint;
}

/** `remove` is a link's id. */
export function changePending(
  keyring: Keyring,
  { add, remove }: { add?: Link; remove?: string },
): Promise<void> {
  return withLock(keyring, [pendingPath(keyring)], () => {
    const before = loadEntries(keyring);
    const entries = before.filter((entry) => remove === undefined || linkIn(entry)?.id !== remove);
    if (add) {
      const { masterFingerprint, childFingerprint, certificate, context, expiry } = add;
      // Taken from the clock, so that the id of a removed entry does not come back.
      const id = Math.max(keyring.now(), ...before.map((entry) => Number(entry.id) + 1 || 0));
      const proposerFingerprint = proposerOf(add);
      entries.push({
        id,
        createdAt: keyring.now(),
        masterFingerprint,
        childFingerprint,
        proposerFingerprint,
        certificate,
        context,
        expiry,
      });
    }
    if (add || entries.length !== before.length) {
      writeStored(pendingPath(keyring), JSON.stringify(entries, null, 2));
    }
  });
}
