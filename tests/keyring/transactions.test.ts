/** A browser commits all that is written under one lock, or none. So a change must take the lock only once to write. */
import assert from "node:assert/strict";
import * as k from "../../keyring/mod.ts";
import { hosts, keyringAt, password } from "../support/keyring.ts";
import { memoryHost } from "../support/memory-host.ts";

/** `host.commits` counts the locks under which something was written, and each write that had none. */
hosts.at = () => {
  const [inner, state] = [memoryHost(), { held: false, written: false }];
  const counted = (name) => (path, ...rest) => {
    if (!path.includes("/cache/")) state.held ? state.written = true : host.commits++;
    return inner[name](path, ...rest);
  };
  const host = {
    ...inner,
    commits: 0,
    ...Object.fromEntries(["write", "move", "remove"].map((name) => [name, counted(name)])),
    async lockStore() {
      const lock = await inner.lockStore();
      Object.assign(state, { held: true, written: false });
      return {
        commit: () => Promise.resolve(void (host.commits += Number(state.written))),
        [Symbol.dispose]: () => (state.held = false, lock[Symbol.dispose]()),
      };
    },
  };
  return host;
};

Deno.test("making, revoking, restoring and deleting an identity are one commit each", async () => {
  const [here, there, commits] = [keyringAt(), keyringAt(), {}];
  async function count(name, keyring, change) {
    keyring.host.commits = 0;
    await change(keyring);
    commits[name] = keyring.host.commits;
  }
  await count("create", here, (keyring) => k.createIdentity(keyring, { name: "ann", password }));
  const certificate = await k.emergencyCertificate(here);
  // Without the password, the revocation is in the ledger alone, and a backup carries it beside the keys.
  await count("revoke", here, (keyring) => k.importText(keyring, certificate, { force: true }));
  const { text } = await k.backUpIdentity(here);
  await count("restore", there, (keyring) => k.restoreIdentity(keyring, text, {}));
  assert.equal((await k.describe({ ...there, identity: "ann" })).status, "revoked");
  await count("delete", here, (keyring) => k.deleteIdentity(keyring, "ann"));
  assert.deepEqual(commits, { create: 1, revoke: 1, restore: 1, delete: 1 });
});
