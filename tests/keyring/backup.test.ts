import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import {
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import * as fc from "fast-check";
import {
  EbpError,
  formatPayload,
  formatPublicIdentity,
  generateIdentity,
  parsePublicIdentity,
} from "../../core/mod.ts";
import { packArchive, unpackArchive } from "../../keyring/exchange/backup/archive.ts";
import { pathFault } from "../../keyring/exchange/backup/included-files.ts";
import { backupStanding, openOwn, recordBackup, sealForSelf } from "../../keyring/mod.ts";
import { backUp, damageKeys, entriesOf, forge, restore, snapshot } from "../support/backup.ts";
import { PASSWORD, tempDir } from "../support/cli.ts";
import { keyringAt, meet, owner, password } from "../support/keyring.ts";
import * as k from "../../keyring/mod.ts";
import { removeQuietly } from "../../keyring/host/deno/storage.ts";

const OTHER = "Quince cello 5 lagoon";
const FIXTURES = new URL("../fixtures/", import.meta.url);
const set = (keyring, path, value) => k.putDetail(keyring, { path, value });
const knowing = (keyring, secret) =>
  keyringAt(dirname(keyring.dir), { password: ({ failures }) => failures ? undefined : secret });
const outcomes = (list) => Object.fromEntries(list.map(({ name, outcome }) => [name, outcome]));
const read = (keyring, path) => readFileSync(join(keyring.dir, path), "utf8");

function put(keyring, path, content) {
  mkdirSync(dirname(join(keyring.dir, path)), { recursive: true });
  writeFileSync(join(keyring.dir, path), content);
}

function copyOf(folder) {
  const keyring = keyringAt();
  cpSync(folder, keyring.dir, { recursive: true });
  return keyring;
}

Deno.test("a whole backup brings everything to a new computer, and nothing that belongs to the old one", async () => {
  const [alice, bob, fresh] = [await owner("alice"), await owner("bob"), keyringAt()];
  const sealed = formatPayload(await k.encryptMessage(alice, "old mail", { recipients: ["alice"] }));
  await k.createIdentity(alice, { name: "gone", password });
  await k.deleteIdentity(alice, "gone");
  await k.rotate(alice, { password });
  await k.createIdentity(alice, { name: "work", password: () => OTHER });
  await k.useIdentity(alice, "alice-2");
  await k.revokeSelf(bob, {});
  await meet(bob, alice);
  await k.noteContact(alice, "bob", "met in Oslo");
  await k.confirmAddress(alice, "bob", "bob@example.org");
  await k.setServer(alice, "https://keys.example.org");
  put(alice, "mail-client/accounts/a1.json", await sealForSelf(alice, "account"));
  put(alice, "gui/settings.json", '{"version":1,"autoLockMinutes":5}');
  put(alice, "notes/ünknown.bin", Uint8Array.of(0xff, 0xfe, 0, 1));
  const local = [
    "gui/token-8787",
    "gui/pairings.json",
    "gui/open-1.html",
    "gui-backend.token",
    "a.json.1.tmp",
  ];
  for (const path of [...local, "x.lock/held", "mail-client/outbox/a.flock"]) put(alice, path, "secret");

  const backup = await backUp(knowing(alice, PASSWORD));
  assert.deepEqual([backup.whole, backup.readBack, backup.leftOut, backup.contacts], [true, true, [], 1]);
  assert.deepEqual(backup.identities.filter(({ checked }) => !checked).map(({ name }) => name), ["work"]);
  assert.deepEqual(
    Object.keys(await entriesOf(backup)).filter((name) => /token|pair|cache|lock|tmp/.test(name)),
    [],
  );

  const report = await restore(fresh, backup);
  assert.deepEqual([report.current, report.mailAccounts, fresh.warnings], ["alice-2", 1, []]);
  const [before, after] = [snapshot(alice.dir), snapshot(fresh.dir)];
  for (const path of Object.keys(before).filter((path) => !/^(state|x\.lock)/.test(path))) {
    assert.equal(after[path], local.includes(path) ? undefined : before[path], path);
  }
  assert.deepEqual(await k.listContacts(fresh), await k.listContacts(alice));
  assert.equal(k.configuredServer(fresh), "https://keys.example.org");
  assert.equal((await k.openMessage(fresh, sealed)).content.text, "old mail");
  assert.equal(await openOwn(fresh, read(fresh, "mail-client/accounts/a1.json")), "account");
  await k.unlock(knowing(fresh, OTHER), "work");

  const again = await restore(fresh, backup);
  assert.ok([...again.identities, ...again.contacts].every(({ outcome }) => outcome === "unchanged"));
  assert.deepEqual(snapshot(fresh.dir), after);
});

Deno.test("an older backup undoes nothing: details, password, notes, revocations, rotation", async () => {
  const [alice, bob] = [await owner("alice"), await owner("bob")];
  await set(alice, "name", "Old");
  await set(alice, "phone", "555");
  await meet(bob, alice);
  await k.noteContact(alice, "bob", "old note");
  await k.setServer(alice, "https://old.example.org");
  const backup = await backUp(alice);
  await set(alice, "name", "New");
  await k.withdrawDetail(alice, "phone");
  await k.changePassword(alice, () => OTHER);
  await k.rotate(alice, { password });
  await k.revokeSelf(bob, {});
  await meet(bob, alice);
  await k.noteContact(alice, "bob", "new note");
  await k.setServer(alice, "https://new.example.org");
  const { "last-backup.json": _, ...before } = snapshot(alice.dir);

  const report = await restore(knowing(alice, PASSWORD), backup);
  assert.deepEqual([report.current, outcomes(report.identities)], ["alice-2", { alice: "unchanged" }]);
  const { "last-backup.json": __, ...after } = snapshot(alice.dir);
  assert.deepEqual(after, before);

  await k.removeContact(alice, "bob");
  await k.deleteIdentity(alice, "alice");
  assert.equal((await restore(knowing(alice, PASSWORD), backup)).current, "alice-2");
  assert.equal((await k.describe(alice, "bob")).status, "revoked");
  assert.deepEqual((await k.describe({ ...alice, identity: "alice" })).details, { name: "New" });
});

Deno.test("a newer backup brings its details and its successor, and the password here stays", async () => {
  const laptop = await owner("alice");
  const [same, changed] = [copyOf(laptop.dir), copyOf(laptop.dir)];
  await set(laptop, "city", "Oslo");
  await k.rotate(laptop, { password });
  const backup = await backUp(laptop);
  const report = await restore(same, backup);
  assert.deepEqual(outcomes(report.identities), { "alice": "updated", "alice-2": "added" });
  assert.equal(k.selectedName(same), "alice-2");
  const old = { ...same, identity: "alice" };
  await set(old, "phone", "555");
  const { details, statements } = parsePublicIdentity(await k.exportPublic(old));
  assert.deepEqual([...details, ...statements].map(({ nonce }) => nonce).sort(), [0, 1, 2, 3]);

  await k.changePassword(changed, () => OTHER);
  const locked = knowing(changed, undefined);
  assert.equal((await restore(locked, backup)).current, "alice-2");
  assert.match(locked.warnings.join(), /"alice" lacks details/);
  await restore(knowing(changed, OTHER), backup);
  assert.equal((await k.unlock(knowing(changed, OTHER), "alice")).details[0].value, "Oslo");
});

Deno.test("names that clash lose nothing, and the current identity stays", async () => {
  const [here, there, ben, benToo] = await Promise.all(["me", "me", "ben", "ben"].map((name) => owner(name)));
  const second = await k.createIdentity(there, { name: "me-2", password });
  await meet(ben, here);
  await meet(benToo, there);
  put(here, "notes.txt", "here");
  put(there, "notes.txt", "there");
  const backup = await backUp(there);
  const { setAside: [{ keptAt }] } = await restore(here, backup);
  assert.deepEqual(k.listIdentities(here), [
    { name: "me", fingerprint: here.fingerprint, current: true },
    { name: "me-2", fingerprint: second.fingerprint, current: false },
    { name: "me-3", fingerprint: there.fingerprint, current: false },
  ]);
  assert.deepEqual((await k.listContacts(here)).map((each) => each.fingerprint), [
    ben.fingerprint,
    benToo.fingerprint,
  ]);
  assert.deepEqual([read(here, "notes.txt"), read(here, keptAt)], ["here", "there"]);
  const once = snapshot(here.dir);
  await restore(here, backup);
  assert.deepEqual(snapshot(here.dir), once);
});

Deno.test("a restore that runs out of room says that it stopped partway, and another finishes it", async () => {
  const [alice, fresh] = [await owner("alice"), keyringAt()];
  await meet(await owner("bob"), alice);
  const backup = await backUp(alice);
  function write(path, ...rest) {
    if (path.includes("contacts")) throw new EbpError("io", "the disk is full");
    fresh.host.write(path, ...rest);
  }
  await assert.rejects(restore({ ...fresh, host: { ...fresh.host, write } }, backup), {
    code: "io",
    message: "restoring stopped before its end: the disk is full",
    hint: /restoring again adds the rest/,
  });
  const { identities, contacts } = await restore(fresh, backup);
  assert.deepEqual(outcomes([...identities, ...contacts]), { alice: "unchanged", bob: "added" });
});

Deno.test("two restores at once bring an identity back once", async () => {
  const [backup, fresh] = [await backUp(await owner("me")), keyringAt()];
  await Promise.all([restore(fresh, backup), restore(knowing(fresh, PASSWORD), backup)]);
  assert.deepEqual(k.listIdentities(fresh).map(({ name }) => name), ["me"]);
});

Deno.test("an address stays with the contact that held it first, whatever the order of their names", async () => {
  const [me, first, claimant, fresh] = [
    await owner("me"),
    await owner("zed"),
    await owner("abe"),
    keyringAt(),
  ];
  for (const each of [first, claimant]) {
    await set(each, "email", "zed@example.org");
    await meet(each, me);
  }
  await restore(fresh, await backUp(me));
  assert.deepEqual(await k.listContacts(fresh), await k.listContacts(me));

  const [holder, other] = [await owner("holder"), keyringAt()];
  await set(holder, "email", "zed@example.org");
  await meet(holder, other);
  await restore(other, await backUp(me));
  assert.equal(k.findIdentity(await k.openBook(other), "zed@example.org").name, "holder");
});

Deno.test("links and proposals come back, unless they have been ended", async () => {
  const me = await owner("me");
  for (const name of ["laptop", "phone"]) await k.createIdentity(me, { name, password });
  await k.useIdentity(me, "me");
  const { id } = await k.proposeLink(me, "laptop", { role: "master" });
  await k.acceptProposal({ ...me, identity: "laptop" }, { id }, {});
  await k.proposeLink(me, "phone", { role: "master" });
  const [backup, fresh] = [await backUp(me), keyringAt()];
  await restore(fresh, backup);
  assert.deepEqual(await k.hierarchyTree(fresh), await k.hierarchyTree(me));
  assert.deepEqual(
    JSON.parse(read(fresh, "hierarchy-pending.json")),
    JSON.parse(read(me, "hierarchy-pending.json")),
  );
  assert.equal(readdirSync(join(fresh.dir, "hierarchy")).length, 1);

  for (const name of ["laptop", "phone"]) await k.endLink(me, name);
  await restore(me, backup);
  assert.deepEqual([readdirSync(join(me.dir, "hierarchy")), await k.listProposals(me)], [[], []]);
});

Deno.test("restored mail is never sent unasked, and mail that is here is left alone", async () => {
  const ann = copyOf(new URL("mail/store-1", FIXTURES));
  await k.createIdentity(ann, { name: "me", password });
  const entry = `mail-client/outbox/${"2".repeat(24)}.json`;
  const [backup, fresh] = [await backUp(ann), keyringAt()];
  const { mailAccounts, drafts, outbox } = await restore(fresh, backup);
  assert.deepEqual([mailAccounts, drafts, outbox], [2, 2, 1]);
  const { state, error, pending } = JSON.parse(read(fresh, entry));
  assert.deepEqual([state, pending], ["unsure", [["ann@example.org"]]]);
  assert.match(error.message, /may have been sent/);
  assert.ok(existsSync(join(fresh.dir, entry.replace("json", "0.eml"))));

  await restore(ann, backup);
  assert.equal(JSON.parse(read(ann, entry)).state, "waiting");
  removeQuietly(join(ann.dir, entry));
  assert.equal((await restore(ann, backup)).outbox, 0, "it was taken back to be edited");
});

Deno.test("damage is named, goes on failing closed, and is mended by an intact backup", async () => {
  const [me, bob] = [await owner("me"), await owner("bob")];
  await k.createIdentity(me, { name: "work", password });
  await k.createIdentity(me, { name: "spare", password });
  await k.useIdentity(me, "me");
  await k.revokeSelf(bob, {});
  await meet(bob, me);
  const intact = await backUp(me);
  const ledger = `known/${bob.fingerprint}.json`;
  const record = JSON.parse(read(me, ledger));
  const [certificate] = record.revocationCertificates;
  record.revocationCertificates[0] = certificate.slice(0, 2000) +
    (certificate.slice(2000, 2002) === "41" ? "42" : "41") +
    certificate.slice(2002);
  put(me, ledger, JSON.stringify(record));
  damageKeys(join(me.dir, "work.identity.json"));
  put(me, "spare.identity.json", "{");
  symlinkSync(join(bob.dir, "bob.identity.json"), join(me.dir, "linked.identity.json"));

  const [backup, fresh] = [await backUp(knowing(me, PASSWORD)), keyringAt()];
  const paths = ["spare.identity.json", "work.identity.json", ledger];
  assert.deepEqual([backup.whole, backup.damaged.map(({ path }) => path)], [false, paths]);
  assert.deepEqual(backup.leftOut, [{ path: "linked.identity.json", reason: "it is a symbolic link" }]);
  assert.deepEqual((await restore(fresh, backup)).damaged.map(({ path }) => path), paths);
  assert.deepEqual(k.listIdentities(fresh).map(({ name }) => name), ["me"]);
  await assert.rejects(k.describe(fresh, bob.fingerprint), { code: "damaged" });
  await assert.rejects(backUp({ ...me, identity: "work" }), { code: "damaged" });

  const { identities } = await restore(me, intact);
  assert.deepEqual(outcomes(identities), { me: "unchanged", spare: "repaired", work: "repaired" });
  await k.unlock(knowing(me, PASSWORD), "work");
  assert.equal((await k.describe(me, "bob")).status, "revoked");
  assert.equal(
    readdirSync(join(me.dir, "backups")).filter((name) => name.endsWith(".identity.json")).length,
    2,
  );
});

Deno.test("a damaged revocation that the backup is too old to mend stays damaged, and holds nothing else back", async () => {
  const [me, bob] = [await owner("me"), await owner("bob")];
  await k.setExpiry(bob, Date.now() + 10 ** 10);
  await meet(bob, me);
  await k.createIdentity(me, { name: "work", password });
  const backup = await backUp(me);
  await k.revokeSelf(bob, {});
  await meet(bob, me);
  await k.removeContact(me, "bob");
  await k.deleteIdentity(me, "work");
  const ledger = `known/${bob.fingerprint}.json`;
  put(me, ledger, read(me, ledger).slice(0, -9));
  const { failed, identities } = await restore(me, backup);
  assert.deepEqual([failed[0].path, outcomes(identities).work], [ledger, "added"]);
  await assert.rejects(k.describe(me, bob.fingerprint), { code: "damaged" });
});

Deno.test("a backup takes the real password, and is not claimed unless it reads back", async () => {
  const me = await owner("me");
  await assert.rejects(backUp({ ...me, password: ({ failures }) => failures ? undefined : OTHER }), {
    code: "wrong-password",
  });
  await assert.rejects(backUp(me, (bytes) => bytes.subarray(0, -1)), { code: "io", message: /read back/ });
  const backup = await backUp(knowing(me, ` ${PASSWORD} `));
  await assert.rejects(backUp(me, () => backup.bytes), { code: "io", message: /holds something else/ });
  assert.equal((await restore(keyringAt(), backup)).current, "me");
  await assert.rejects(restore(keyringAt(), backup, OTHER), { code: "wrong-password" });
});

Deno.test("a hostile or cut backup writes nothing", async () => {
  const backup = await backUp(await owner("me"));
  const entries = await entriesOf(backup);
  const manifest = (changes) => ({
    "backup.json": Buffer.from(
      JSON.stringify({ ...JSON.parse(Buffer.from(entries["backup.json"])), ...changes }),
    ),
  });
  const withFile = (name) => forge({ ...entries, [name]: Buffer.from("{}") });
  const cases = [
    ["cut-off", { bytes: backup.bytes.subarray(0, -1) }],
    ["damaged", { bytes: Buffer.concat([backup.bytes, Buffer.of(0)]) }],
    ["damaged", await withFile("store/../escaped")],
    ["damaged", await withFile("store/gui/pairings.json")],
    ["damaged", await withFile("store/contacts/mallory.json")],
    ["damaged", await forge({ ...entries, ...manifest({ server: "file:///" }) })],
    ["damaged", await forge(Buffer.from("no ZIP file"))],
    ["damaged", await forge(entries, 6)],
    ["unsupported", await forge({ ...entries, ...manifest({ version: 2 }) })],
  ];
  for (const [index, [code, bad]] of cases.entries()) {
    const home = tempDir();
    await assert.rejects(restore(keyringAt(home), bad), { code }, `case ${index}`);
    assert.deepEqual(readdirSync(home), [], `case ${index}`);
  }
  for (
    const path of [
      ...["", "/etc/x", "a//b", "a/../b", "..", "a\\b", "C:x", "a\0", "a./b", ".git/config", "x".repeat(215)],
      ...["GUI/pairings.json", "gui/token-1", "state.json", "State.key", "cache/contacts.json", "a.lock/b"],
      ...["Mail-Client/outbox/a.json", "MAIL-C~1/outbox/a.json", "contacts", "Known", "me.identity.json/a"],
    ]
  ) assert.ok(pathFault(path), path);
});

Deno.test("a restore does not follow a link out of the store, nor take unproven counters", async () => {
  const [me, outside] = [await owner("me"), tempDir()];
  const entries = await entriesOf(await backUp(me));
  const file = JSON.parse(read(me, "me.identity.json"));
  const forged = {
    ...file,
    public: { ...file.public, detailsNonce: 2 ** 48 },
    encrypted: `BA${"A".repeat(98)}`,
  };
  symlinkSync(outside, join(me.dir, "notes"));
  const before = read(me, "me.identity.json");
  const { setAside } = await restore(
    me,
    await forge({
      ...entries,
      "store/notes/a": Buffer.from("a"),
      "store/me.identity.json": Buffer.from(JSON.stringify(forged)),
    }),
  );
  assert.deepEqual([readdirSync(outside), setAside.length, read(me, "me.identity.json")], [[], 1, before]);
});

Deno.test("any files come out of an archive as they went in", async () => {
  const part = fc.oneof(fc.constantFrom("__proto__", "0", "backup.json"), fc.string({ unit: "grapheme" }));
  const path = fc.array(part, { minLength: 1, maxLength: 3 }).map((parts) => parts.join("/"))
    .filter((path) => !pathFault(path));
  await fc.assert(
    fc.asyncProperty(fc.array(fc.tuple(path, fc.uint8Array())), fc.nat(), async (files, created) => {
      const archive = { created, current: "me", server: undefined, damaged: [], files: new Map(files) };
      assert.deepEqual(await unpackArchive(await packArchive(archive)), archive);
    }),
    { seed: 20261224, numRuns: 60 },
  );
});

Deno.test("a backup is due until one is recorded, and again for a new key or password", async () => {
  const me = await owner("me");
  assert.deepEqual(backupStanding(me), { created: undefined, changed: ["me"] });
  const { record, created } = await backUp(me);
  recordBackup(me, record);
  await set(me, "name", "Me");
  assert.deepEqual(backupStanding(me), { created, changed: [] });
  await k.rotate(me, { password });
  assert.deepEqual(backupStanding(me).changed, ["me-2"]);
  await k.changePassword({ ...me, identity: "me" }, () => OTHER);
  assert.deepEqual(backupStanding(me).changed, ["me", "me-2"]);
});

Deno.test("the frozen backup of version 1 restores", async () => {
  const fresh = keyringAt();
  await restore(fresh, { bytes: readFileSync(new URL("backup/1/store.backup.ebp", FIXTURES)) });
  assert.equal((await k.describe(fresh)).details.name, "Ann");
  assert.deepEqual((await k.listContacts(fresh)).map(({ name, note, status }) => [name, note, status]), [
    ["bob", "met in Oslo", "revoked"],
  ]);
  assert.equal(k.configuredServer(fresh), "https://keys.example.org");
  assert.deepEqual(backupStanding(fresh).changed, []);
  const record = readFileSync(new URL("backup/1/last-backup.json", FIXTURES));
  put(fresh, "last-backup.json", record);
  assert.deepEqual(backupStanding(fresh), { created: JSON.parse(record).created, changed: [] });
});

Deno.test("an older backup moves no address back to a replaced key, and undoes no withdrawal", async () => {
  const ADDRESS = "ben@example.org";
  const [me, ben, claiming, silent] = await Promise.all(
    ["me", "ben", "ben", "ben"].map((name) => owner(name)),
  );
  for (const each of [ben, claiming]) await set(each, "email", ADDRESS);
  await meet(ben, me);
  await k.confirmAddress(me, "ben", ADDRESS);
  const backup = await backUp(me);
  for (const next of [claiming, silent]) {
    const here = copyOf(me.dir);
    await k.importText(here, await k.exportPublic(next), { name: "ben", force: true });
    for (const _ of ["first", "again"]) {
      await restore(here, backup);
      if (next === silent) await assert.rejects(k.describe(here, ADDRESS), { code: "conflict" });
      else assert.equal((await k.describe(here, ADDRESS)).fingerprint, next.fingerprint);
    }
    assert.match(here.warnings.join(), /the backup confirms "ben@example.org" for "ben-2"/);
  }
  await k.confirmAddress(me, "ben", ADDRESS, { withdraw: true });
  await restore(me, backup);
  assert.equal((await k.describe(me, "ben")).addresses[0].trust, "claimed");
});

Deno.test("restoring contacts looks at each a fixed number of times", async () => {
  const me = await owner("me");
  const names = Array.from({ length: 40 }, (_, n) => `c${n}`);
  for (const name of names) put(me, `contacts/${name}.json`, formatPublicIdentity(generateIdentity()));
  const backup = await backUp(me);
  for (const name of names) await k.noteContact(me, { name }, "later");
  let looks = 0;
  const stat = (path) => (looks += Number(path.endsWith("c0.json")), me.host.stat(path));
  assert.equal((await restore({ ...me, host: { ...me.host, stat } }, backup)).contacts.length, 40);
  assert.ok(looks < 20, `${looks}`);
});
