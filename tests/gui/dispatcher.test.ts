/** The page's operations need no server and no disk. */
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { readdirSync, readFileSync } from "node:fs";
import { hashHex } from "../../core/crypto/mod.ts";
import { deriveHybridKey } from "../../core/identity/hybrid.ts";
import { addStatement } from "../../core/identity/own.ts";
import { formatPublicIdentity, generateIdentity, upgradeIdentity } from "../../core/mod.ts";
import { Dispatcher } from "../../gui/local-backend/operations/dispatcher.ts";
import { openKeyring } from "../../keyring/mod.ts";
import { sourceOf } from "../support/backup.ts";
import { PASSWORD as password } from "../support/cli.ts";
import { owner, readIn } from "../support/keyring.ts";
import { memoryHost } from "../support/memory-host.ts";
import * as backup from "../../gui/api/backup.ts";
import * as contacts from "../../gui/api/contacts.ts";
import * as files from "../../gui/api/files.ts";
import * as identities from "../../gui/api/identities.ts";
import * as messages from "../../gui/api/messages.ts";
import * as sealing from "../../gui/api/sealing.ts";
import * as session from "../../gui/api/session.ts";

function page(now) {
  const dispatcher = new Dispatcher(openKeyring(memoryHost(), { now }), assert.ifError);
  const answer = ({ path }, input = {}, bytes) => dispatcher.dispatch(path, input, bytes && sourceOf(bytes));
  return {
    answer,
    async call(...request) {
      const { value, error } = await answer(...request);
      assert.equal(error, undefined);
      return value;
    },
    download: async (url) =>
      Buffer.concat(await Array.fromAsync(dispatcher.downloads.take(url.split("/").at(-1)).open())),
    [Symbol.asyncDispose]: () => dispatcher.close(),
  };
}

Deno.test("create, import, write, open, encrypt and decrypt a file, back up and lock, all in memory", async () => {
  await using ann = page(), ben = page(), fresh = page();
  const { fingerprint } = await ann.call(identities.create, { name: "ann", password });
  await ben.call(identities.create, { name: "ben", password });
  for (const [from, name, to] of [[ann, "ann", ben], [ben, "ben", ann]]) {
    await to.call(contacts.importText, {
      name,
      text: await from.call(identities.exportPublic, { identity: name, details: true }),
    });
  }

  const sign = { identity: "ann", confirmed: hashHex("hello") };
  const { armor: text } = await ann.call(messages.write, { text: "hello", recipients: ["ben"], sign });
  const opened = await ben.call(messages.open, { text });
  assert.deepEqual([opened.text, opened.verdict.signer], ["hello", fingerprint]);

  const content = Buffer.from(crypto.getRandomValues(new Uint8Array(50_000)));
  const sealed = await ann.call(
    files.encrypt,
    { name: "a.bin", recipients: ["ben"], signer: "ann" },
    content,
  );
  const cipher = await ann.download(await ann.call(files.save, { id: sealed.id }));
  const { id } = await ben.call(files.hold, { name: sealed.name }, cipher);
  assert.equal((await ben.call(files.check, { id })).file.name, "a.bin");
  assert.deepEqual(await ben.download(await ben.call(files.save, { id })), content);

  const { url } = await ben.call(backup.make, { identity: "ben", password });
  assert.equal((await fresh.call(backup.restoreAll, { password }, await ben.download(url))).current, "ben");
  await fresh.call(session.unlockIdentity, { identity: "ben", password });
  assert.equal((await fresh.call(messages.open, { text })).text, "hello");

  await ben.call(session.lock);
  assert.deepEqual(await ben.call(messages.open, { text }), {
    kind: "locked",
    identity: "ben",
    named: false,
  });
  assert.equal((await ben.answer(files.save, { id })).error.code, "not-found");
});

Deno.test("the dispatcher checks input, passes warnings on, locks on idle and names what is locked", async () => {
  let time = Date.now();
  await using ann = page(() => time);
  for (
    const request of [[session.lock, { more: 1 }], [{ path: "/internal/none" }], [files.hold, { name: "a" }]]
  ) {
    assert.equal((await ann.answer(...request)).error.code, "invalid-argument");
  }
  assert.equal(
    (await ann.answer(identities.create, { name: "ann", password: "Aaaaaaaaaaa1" })).warnings.length,
    1,
  );
  time += 16 * 60_000;
  const { error } = await ann.answer(identities.emergency, { identity: "ann" });
  assert.deepEqual([error.code, error.locked], ["password-needed", "ann"]);
});

Deno.test("the operations know nothing of HTTP or of the machine", () => {
  const folder = new URL("../../gui/local-backend/operations/", import.meta.url);
  for (const name of readdirSync(folder)) {
    const text = readFileSync(new URL(name, folder), "utf8");
    assert.doesNotMatch(text, /\b(Request|Response|Deno)\b|"node:|"hono"|host\/deno|"\.\.\/\w/, name);
  }
});

async function acquainted(ann, ben) {
  for (const [from, name, to] of [[ann, "ann", ben], [ben, "ben", ann]]) {
    await from.call(identities.create, { name, password });
    await to.call(contacts.importText, {
      name,
      text: await from.call(identities.exportPublic, { identity: name, details: true }),
    });
  }
}

Deno.test("a file whose signer is revoked after its check is never saved whole", async () => {
  await using ann = page(), ben = page();
  await acquainted(ann, ben);
  const content = Buffer.alloc(1_500_000, "x");
  const sealed = await ann.call(
    files.encrypt,
    { name: "a.bin", recipients: ["ben"], signer: "ann" },
    content,
  );
  const cipher = await ann.download(await ann.call(files.save, { id: sealed.id }));
  const { id } = await ben.call(files.hold, { name: sealed.name }, cipher);
  const { file } = await ben.call(files.check, { id });
  assert.equal((await ben.download(await ben.call(files.save, { id }))).length, file.size);
  await ben.call(contacts.takeRevocation, {
    text: await ann.call(identities.emergency, { identity: "ann" }),
  });
  assert.ok((await ben.download(await ben.call(files.save, { id }))).length < file.size);
});

Deno.test("a folder's list must stay inside it and fit its upload, and its ZIP file has the stated size", async () => {
  await using ann = page(), ben = page();
  await acquainted(ann, ben);
  const request = (
    ...entries
  ) => [files.encrypt, { name: "Földer", recipients: ["ben"], entries }, Buffer.from("abc")];
  for (const [entry, code] of [[{ path: "../a", size: 3 }, "unsupported"], [{ path: "a", size: 4 }, "io"]]) {
    assert.equal((await ann.answer(...request({ ...entry, mtime: 0 }))).error.code, code);
  }
  const sealed = await ann.call(
    ...request({ path: "履歴/a", size: 3, mtime: 0 }, { path: "b", mtime: 5e12 }),
  );
  const cipher = await ann.download(await ann.call(files.save, { id: sealed.id }));
  const { id } = await ben.call(files.hold, { name: sealed.name }, cipher);
  const { file, folder } = await ben.call(files.check, { id });
  assert.deepEqual([file.name, folder.first], ["Földer.zip", [{ path: "履歴/a", size: 3, link: false }]]);
  assert.equal((await ben.download(await ben.call(files.save, { id }))).length, file.size);
});

Deno.test("the plan names whoever has a second hybrid key, and it is still sealed", async () => {
  await using ann = page();
  const now = Date.now();
  const ben = await upgradeIdentity(generateIdentity(), now);
  const rival = await addStatement(
    ben,
    { kind: "hybrid", x25519: await deriveHybridKey(generateIdentity()) },
    now,
  );
  for (const each of [ben, rival]) {
    await ann.call(contacts.importText, { name: "ben", text: formatPublicIdentity(each, { details: true }) });
  }
  const plan = await ann.call(sealing.plan, { recipients: ["ben"], kind: "text", size: 0, signed: false });
  const { sealed } = await ann.call(messages.write, { text: "hello", recipients: ["ben"] });
  for (const { format, conflicts } of [plan, sealed]) {
    assert.deepEqual([format, conflicts.map(({ name }) => name)], ["sealed", ["ben"]]);
  }
});

Deno.test("only the newest backup that was given as text is confirmed, and a file has a limit as text", async () => {
  await using ann = page();
  await ann.call(identities.create, { name: "ann", password });
  const make = () => ann.call(backup.makeText, { identity: "ann", password });
  const [older, { text, created }] = [await make(), await make()];
  assert.equal((await ann.answer(backup.confirm, {}, older.text)).error.code, "wrong-kind");
  assert.deepEqual((await ann.call(backup.standing)).changed, ["ann"]);
  await ann.call(backup.confirm, {}, text);
  assert.deepEqual(await ann.call(backup.standing), { created, changed: [] });

  const content = new Uint8Array(sealing.MAX_SHARED_BYTES);
  const { id } = await ann.call(files.encrypt, { name: "a.bin", recipients: ["ann"] }, content);
  assert.equal((await ann.answer(files.text, { id })).error.code, "too-large");
});

Deno.test("a download that is to be confirmed counts only once its copy is shown", async () => {
  await using ann = page();
  await ann.call(identities.create, { name: "ann", password });
  const { url, created } = await ann.call(backup.make, { identity: "ann", password, toConfirm: true });
  const copy = await ann.download(url);
  assert.equal((await ann.answer(backup.confirm, {}, copy.subarray(0, -1))).error.code, "wrong-kind");
  assert.deepEqual((await ann.call(backup.standing)).changed, ["ann"]);
  await ann.call(backup.confirm, {}, copy);
  assert.deepEqual(await ann.call(backup.standing), { created, changed: [] });
});

Deno.test("an identity file is named after its file, where that can be a name", async () => {
  const text = readIn(await owner("ann"), "ann.identity.json");
  const names = { "Ann B.identity.json": "Ann B", "a:b.json": "restored", ".json": "restored" };
  for (const [fileName, name] of Object.entries(names)) {
    await using fresh = page();
    assert.equal((await fresh.call(identities.restore, { text, password, fileName })).name, name);
  }
});
