/** Keyrings in temporary folders, for tests that call the operations directly. */
import { createIdentity, exportPublic, importText, openKeyring } from "../../keyring/mod.ts";
import { useNativePrimitives } from "../../keyring/native/mod.ts";
import { PASSWORD, tempDir } from "./cli.ts";

useNativePrimitives();

export const password = () => Promise.resolve(PASSWORD);

/** The keyring also has `warnings`, which collects what it says. */
export function keyringAt(home = tempDir(), options = {}) {
  const warnings = [];
  const ask = ({ failures }) => Promise.resolve(failures ? undefined : PASSWORD);
  return {
    ...openKeyring({ home, password: ask, warn: (text) => warnings.push(text), ...options }),
    warnings,
  };
}

export async function owner(name, options) {
  const keyring = keyringAt(undefined, options);
  return { ...keyring, name, fingerprint: (await createIdentity(keyring, { name, password })).fingerprint };
}

export async function meet(other, keyring, name = other.name) {
  return await importText(keyring, await exportPublic(other), { name });
}
