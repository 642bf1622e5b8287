/** The web app's keyring in Chromium: what it stores, when it locks, and how large files leave it. */
import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { readFileSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { formatPublicIdentity, parseIdentityFile, unlockIdentity } from "../../core/mod.ts";
import { USING } from "../../gui/web-app/build/bundle.ts";
import { attached, head, multi } from "../email/mime-kit.ts";
import { tempDir } from "../support/cli.ts";
import { browserTests, button, field, fileOf, seen } from "../support/gui-steps.ts";
import { people } from "../support/identities.ts";
import { until } from "../support/until.ts";
import { call, newDevice, storedIn } from "../support/web-worker.ts";
import { downloaded, keptOffline, openApp, PASSWORD, startWeb } from "../support/web.ts";

const [MIB, MINUTE] = [2 ** 20, 60_000];
const SAMPLE = JSON.parse(readFileSync(new URL("../fixtures/browser/store-1.json", import.meta.url), "utf8"));
const FOR_ALICE = { name: "a.bin", recipients: ["alice"] };
const NO_SERVICE_WORKER = { serviceWorkers: "block" };

/** A page on a device that holds the frozen sample, put there as docs/spec/store.md describes it. */
async function aliceIn(browser, web, { quota, ...options } = {}) {
  const device = await newDevice(browser, options);
  const blank = await device.newPage();
  await blank.goto(`${web.url}LICENSES.txt`);
  // Chromium remembers for a while how much room it has, so a quota must be there before the first write.
  const session = await device.newCDPSession(blank);
  device.setQuota = (quotaSize) =>
    session.send("Storage.overrideQuotaForOrigin", { origin: web.origin, quotaSize });
  if (quota) await device.setQuota(quota);
  await blank.evaluate(({ head, files }) =>
    new Promise((resolve, reject) => {
      const request = indexedDB.open("ebp", 1);
      request.onerror = () => reject(request.error);
      request.onsuccess = () => resolve(request.result.close());
      request.onupgradeneeded = () => {
        const store = request.result.createObjectStore("files", { keyPath: "path" });
        store.createIndex("revision", "revision");
        for (const row of files) store.put({ ...row, bytes: new TextEncoder().encode(row.bytes) });
        request.result.createObjectStore("head").put(head, "head");
      };
    }), SAMPLE);
  return await openApp(device, web, { allowed: [web.origin] });
}

const unlock = (page) => call(page, "unlock", { identity: "alice", password: PASSWORD });
const isUnlocked = async (page) => (await call(page, "status")).identities[0].unlocked;
const contactsOf = async (page) =>
  (await call(page, "contacts/list")).contacts.map(({ name }) => name).sort();
const add = (page, name) => call(page, "contacts/import", { name, text: formatPublicIdentity(people(1)[0]) });
const putDetail = (page, path) => call(page, "identities/detail", { identity: "alice", path, value: "x" });
const workerOf = (page) => page.workers().at(-1);
const storedText = async (page, path) => (await storedIn(page)).files.find((row) => row.path === path)?.bytes;

const scratchOf = (page) =>
  page.evaluate(async () => {
    const folder = await (await navigator.storage.getDirectory()).getDirectoryHandle("ebp-scratch");
    return await Array.fromAsync(folder.keys());
  });

const sealZeros = (page, size) =>
  page.evaluate(([input, size]) => call("files/encrypt", input, new Blob([new Uint8Array(size)])), [
    FOR_ALICE,
    size,
  ]);

async function sealInPage(page, file) {
  await page.evaluate(() => location.hash = "#/files/encrypt");
  await field(page, "File to encrypt").setInputFiles(file);
  await field(page, "For").fill("alice");
  await page.getByRole("option", { name: "alice" }).first().click();
  await page.getByText(/^Sign it/).click();
  await button(page, "Encrypt").click();
}

/** Runs in a worker, whose next `count` transactions are aborted at their first read. */
function abortReads(count) {
  const { get } = IDBObjectStore.prototype;
  IDBObjectStore.prototype.get = function (key) {
    const request = get.call(this, key);
    if (count-- > 0) this.transaction.abort();
    return request;
  };
}

/** Runs first in a worker. It takes away storage, as a private window may, and what Safari lacks. */
function impoverish() {
  delete WorkerNavigator.prototype.storage;
  delete WorkerGlobalScope.prototype.indexedDB;
  delete URL.parse;
  const real = Symbol;
  globalThis.Symbol = new Proxy((name) => real(name), {
    get: (own, name) => name === "dispose" ? own.dispose : real[name],
  });
  ReadableStream.prototype.getReader = function (byob) {
    if (byob) throw new TypeError();
    return new ReadableStreamDefaultReader(this);
  };
}

browserTests("the web app's keyring", {
  async "the frozen store opens, and two tabs build on each other's changes and lock together"(browser) {
    await using web = await startWeb();
    const one = await aliceIn(browser, web, NO_SERVICE_WORKER);
    // The second tab runs a copy in another folder.
    for (const [path, bytes] of [...web.site]) web.site.set(`/copy/${path}`, bytes);
    const two = await openApp(one.context(), { url: `${web.origin}/copy/index.html` }, {
      allowed: [web.origin],
    });
    const { current, autoLockMinutes } = await call(two, "status");
    assert.deepEqual([current, autoLockMinutes, await contactsOf(two)], ["alice", 30, ["bob"]]);
    await unlock(one);
    assert.equal(await isUnlocked(two), false);
    await unlock(two);

    await Promise.all([one, two].flatMap((tab, at) => [
      putDetail(tab, `first${at}`),
      add(tab, `carol${at}`),
      putDetail(tab, `second${at}`),
    ]));
    const file = parseIdentityFile(await storedText(one, "alice.identity.json"));
    const { details } = await unlockIdentity(file, PASSWORD);
    assert.deepEqual(details.map(({ path }) => path).sort(), ["first0", "first1", "second0", "second1"]);
    assert.equal(new Set(details.map(({ nonce }) => nonce)).size, 4);
    await call(one, "contacts/rename", { name: "bob", to: "robert" });
    assert.deepEqual(await contactsOf(two), ["carol0", "carol1", "robert"]);

    await button(one, "Lock").click();
    await until(async () => !await isUnlocked(two), "the other tab to lock");

    // The user clears the site's data. Reads are aborted while that goes on.
    await unlock(two);
    await workerOf(two).evaluate(abortReads, 3);
    assert.equal(await isUnlocked(two), true);
    const session = await one.context().newCDPSession(one);
    await session.send("Storage.clearDataForOrigin", { origin: web.origin, storageTypes: "indexeddb" });
    assert.deepEqual((await call(two, "status")).identities, []);
    await seen(two, "This browser has erased what EBP had stored");
    await add(two, "dave");
    assert.deepEqual(await contactsOf(one), ["dave"]);
    assert.deepEqual([...one.problems, ...two.problems], []);
  },

  async "a change is whole or absent after a reload or a full quota, and is not sent before it is stored"(
    browser,
  ) {
    await using web = await startWeb();
    // Storing the sample can take 230 KB, as Chromium may count its journal too.
    const page = await aliceIn(browser, web, { ...NO_SERVICE_WORKER, quota: 400_000 });
    // A rename is a write and a removal. This holds its transaction open between the two.
    await workerOf(page).evaluate(() => {
      IDBObjectStore.prototype.delete = function () {
        globalThis.isWriting = true;
        this.transaction.objectStore("head").put = () => {};
        const spin = () => this.get("").onsuccess = spin;
        spin();
      };
    });
    const renaming = call(page, "contacts/rename", { name: "bob", to: "robert" }).then(
      () => "done",
      () => "cut",
    );
    await until(() => workerOf(page).evaluate(() => globalThis.isWriting), "the write");
    await page.reload();
    await page.locator("h1").waitFor();
    assert.deepEqual([await renaming, await contactsOf(page)], ["cut", ["bob"]]);

    await call(page, "settings/server", { url: web.origin });
    await unlock(page);
    await page.context().setQuota(1);
    const lasting = async () => (await storedIn(page)).files.filter(({ path }) => !path.startsWith("cache/"));
    let [before, fitted] = [undefined, 0];
    const full = { code: "io", message: /storage is full, so the change was not saved/ };
    await assert.rejects(async () => {
      for (; fitted < 100; fitted++) before = await lasting(), await add(page, `friend${fitted}`);
    }, full);
    const pushed = call(page, "identities/detail", {
      identity: "alice",
      path: "name",
      value: "A",
      push: true,
    });
    await assert.rejects(pushed, full);
    assert.deepEqual(web.served.filter(({ method }) => method === "POST"), []);
    assert.deepEqual(await lasting(), before);
    assert.equal((await contactsOf(page)).length, 1 + fitted);

    // What matters most then still works.
    assert.ok((await call(page, "backup/make", { identity: "alice", password: PASSWORD })).whole);
    const { armor } = await call(page, "messages/write", { text: "Hello", recipients: ["alice"] });
    assert.equal((await call(page, "messages/open", { text: armor })).text, "Hello");

    await page.context().setQuota(2 * MIB);
    assert.match((await sealZeros(page, 9 * MIB)).error.message, /has no room/);
    await add(page, "carol");
    assert.ok((await contactsOf(page)).includes("carol"));
  },

  async "a hidden page locks by the clock, a dead tab's temporary file goes, and a dead worker shows"(
    browser,
  ) {
    await using web = await startWeb();
    const page = await aliceIn(browser, web, NO_SERVICE_WORKER);
    /** As a phone does it: no timer runs in between. */
    const away = (minutes) =>
      page.evaluate((ms) => {
        const { now } = Date;
        for (const hidden of [true, false]) {
          Date.now = hidden ? () => now() - ms : now;
          Object.defineProperty(document, "hidden", { value: hidden, configurable: true });
          document.dispatchEvent(new Event("visibilitychange"));
        }
      }, minutes * MINUTE);
    await unlock(page);
    await away(4);
    assert.equal(await isUnlocked(page), true);
    await away(5);
    assert.equal(await isUnlocked(page), false);

    // A download that the browser has paused does not go on after a lock, though its bytes are at hand.
    const mail = head({ From: "bob@example.org", "MIME-Version": "1.0" }) +
      multi("mixed", attached("plan.txt", "the plan"));
    const resumed = page.evaluate(async (mail) => {
      const { value: url } = await call("saved-mail/file", { index: 0 }, new Blob([mail]));
      await ask("take", { url });
      await call("lock");
      return await ask("pull", { url });
    }, mail);
    await assert.rejects(resumed, /as EBP was locked/);

    const other = await openApp(page.context(), web);
    await sealZeros(page, 9 * MIB);
    const live = await scratchOf(page);
    await sealZeros(other, 9 * MIB);
    assert.equal((await scratchOf(page)).length, 2);
    await other.evaluate(() => appWorker.terminate());
    await seen(other, "EBP has stopped");
    await other.reload();
    await until(async () => (await scratchOf(page)).length === 1, "the sweep");
    assert.deepEqual(await scratchOf(page), live);

    web.site = new Map([...web.site].filter(([path]) => !path.endsWith("/worker.js")));
    await other.reload();
    await seen(other, "EBP has stopped");
  },

  async "a large file streams to the disk and back, and a part never passes for the whole"(browser) {
    await using web = await startWeb();
    const page = await aliceIn(browser, web);
    await keptOffline(page);
    const [original, sealed] = [randomBytes(17 * MIB), join(tempDir(), "a.bin.ebp")];
    const streamed = [];
    page.on("download", (download) => streamed.push(download.url().startsWith(`${web.url}download/`)));
    const save = () => downloaded(page, () => button(page, "Save").click());
    await sealInPage(page, fileOf("é (1).bin", original));
    writeFileSync(sealed, (await save()).bytes);
    await unlock(page);
    await page.getByRole("radio", { name: "Decrypt" }).check();
    await field(page, "File to decrypt").setInputFiles(sealed);
    const { name, bytes } = await save();
    assert.deepEqual([name, bytes.equals(original), streamed], ["é (1).bin", true, [true, true]]);
    assert.deepEqual(page.problems, []);

    // The file changes near its end, and the browser takes no notice.
    await workerOf(page).evaluate(() => {
      const { slice } = Blob.prototype;
      Blob.prototype.slice = function (start, end) {
        return start < 16 * 2 ** 20 ? slice.call(this, start, end) : new Blob([new Uint8Array(end - start)]);
      };
    });
    const [cut] = await Promise.all([page.waitForEvent("download"), button(page, "Save").click()]);
    assert.ok(await cut.failure());
    await seen(page, "Saving stopped before the end");

    // The tab is reloaded while the end is still to come.
    await workerOf(page).evaluate(() => {
      const { slice } = File.prototype;
      File.prototype.slice = function (start, end) {
        return start < 16 * 2 ** 20 ? slice.call(this, start, end) : { stream: () => new ReadableStream() };
      };
    });
    const [left] = await Promise.all([page.waitForEvent("download"), button(page, "Save").click()]);
    page.once("dialog", (dialog) => dialog.accept());
    await page.reload();
    assert.ok(await left.failure());
  },

  async "where a browser neither stores nor streams, a guest still opens a file, up to a stated limit"(
    browser,
  ) {
    await using web = await startWeb();
    const worker = [...web.site.keys()].find((path) => path.endsWith("/worker.js"));
    assert.ok(![...web.site.values()].some((bytes) => USING.test(new TextDecoder().decode(bytes))));
    web.site.set(worker, `(${impoverish})();` + new TextDecoder().decode(web.site.get(worker)));
    const page = await openApp(await newDevice(browser, NO_SERVICE_WORKER), web, { route: "files/decrypt" });
    await assert.rejects(add(page, "bob"), { code: "io", message: /lets EBP store nothing/ });
    const passphrase = "walrus tangerine quiet lantern 41";
    const text = await page.evaluate(async (passphrase) => {
      const { value } = await call("files/encrypt", { name: "a.txt", passphrase }, new Blob(["Hello"]));
      return (await call("files/text", { id: value.id })).value;
    }, passphrase);

    const huge = join(tempDir(), "huge.ebp");
    writeFileSync(huge, text);
    truncateSync(huge, 256 * MIB + 1);
    await field(page, "File to decrypt").setInputFiles(huge);
    await seen(page, "the limit here is 256 MiB");
    await button(page, "Choose another file").click();
    await field(page, "File to decrypt").setInputFiles(fileOf("a.txt.ebp", text));
    await field(page, "Passphrase").fill(passphrase);
    await page.keyboard.press("Enter");
    assert.equal((await downloaded(page, () => button(page, "Save").click())).text, "Hello");
  },
});
