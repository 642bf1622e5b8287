/** The GUI's own settings, in `gui/settings.json`. */
import * as v from "valibot";
import { attempt } from "../../../core/base/mod.ts";
import { conform, parseJsonObject } from "../../../core/text/mod.ts";
import { type Keyring, loadStored, storePath, withLock, writeStored } from "../../../keyring/mod.ts";
import { autoLockMinutes } from "../../api/session.ts";

const schema = v.looseObject({ version: v.literal(1), autoLockMinutes });
type Settings = v.InferOutput<typeof schema>;

const DEFAULTS: Settings = { version: 1, autoLockMinutes: 15 };
const pathOf = (keyring: Keyring): string => storePath(keyring, "gui", "settings.json");

function load(keyring: Keyring): Settings {
  const parse = (text: string): Settings => conform(schema, parseJsonObject(text, "the file"), "the file");
  return loadStored(keyring, pathOf(keyring), "delete that file, which holds no keys", parse) ?? DEFAULTS;
}

/** A damaged file must not stop EBP from locking, so it counts as the defaults until it is next changed. */
export function readSettings(keyring: Keyring): Settings {
  return attempt(() => load(keyring)) ?? DEFAULTS;
}

export function changeSettings(keyring: Keyring, changes: Partial<Settings>): Promise<void> {
  const text = (): string => `${JSON.stringify({ ...load(keyring), ...changes }, null, 2)}\n`;
  return withLock(keyring, [], () => writeStored(keyring, pathOf(keyring), text()));
}
