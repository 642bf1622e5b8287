/** The web app as a site: on a plain host, with no network, through an update, and as a target for sharing. */
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { randomBytes } from "node:crypto";
import { mkdirSync, readFileSync } from "node:fs";
import { chromium } from "playwright-core";
import { versionIn } from "../../gui/web-app/release.ts";
import { attached, cover, head, multi, part, sealMail } from "../email/mime-kit.ts";
import { chromiumPath, hasBrowser, QUIET_FLAGS } from "../support/browser.ts";
import { person, tempDir, user } from "../support/cli.ts";
import { browserTests, button, field, heading, isShown, seen, visit } from "../support/gui-steps.ts";
import { keyringAt } from "../support/keyring.ts";
import { until } from "../support/until.ts";
import {
  addContact,
  createIdentity,
  goTo,
  openFile,
  PASSPHRASE,
  sealFile,
  sealMessage,
} from "../support/web-steps.ts";
import {
  builtSite,
  checkScreen,
  downloaded,
  keptOffline,
  openApp,
  PASSWORD,
  PHONE,
  startWeb,
  unlockInPage,
} from "../support/web.ts";

const BUDGET = 400_000;

const versionOf = (site) => [...site.keys()].map(versionIn).find(Boolean);
const running = async (page) => versionIn(await page.locator("script[src]").getAttribute("src"));

/** The same app with another text in each of its parts but the largest. */
const laterSite = (mark) =>
  builtSite((parts) => ({
    ...parts,
    code: Object.fromEntries(
      Object.entries(parts.code).map((
        [name, text],
      ) => [name, text.length < 1e6 ? `${text}/* ${mark} */` : text]),
    ),
  }));

/** What the system does for `share_target`: it opens the app by posting a form to it. */
async function share(context, web, { text, files = [] }) {
  const { action, method, enctype, params } = JSON.parse(
    new TextDecoder().decode(web.site.get("manifest.webmanifest")),
  ).share_target;
  const page = await context.newPage();
  await page.setContent(`<form method="${method}" enctype="${enctype}" action="${new URL(action, web.url)}">
    <textarea name="${params.text}"></textarea><input type="file" multiple name="${
    params.files[0].name
  }"><button>Go`);
  if (text) await page.locator("textarea").fill(text);
  await page.locator("input").setInputFiles(
    files.map(([name, content]) => ({ name, mimeType: "application/octet-stream", buffer: content })),
  );
  await page.locator("button").click();
  return page;
}

const keptKeys = (page) =>
  page.evaluate(async () => {
    const name = (await caches.keys()).find((each) => each.startsWith("ebp-web"));
    return (await (await caches.open(name)).keys()).map(({ url }) => url).sort();
  });

/** The page hears of nothing that a worker's policy blocks, so this asks for what only the policy would refuse. */
const workerMayEvaluate = (page) =>
  page.workers().at(-1).evaluate(() => import("data:text/javascript,").then(() => true, () => false));

browserTests("the web app as a site", {
  async "a first visit is within its budget, and then all works with no network"(browser) {
    await using web = await startWeb();
    const context = await browser.newContext(PHONE);
    await context.addInitScript(() =>
      new MutationObserver(() => document.querySelector("h1") && (globalThis.usableAt ??= Date.now()))
        .observe(document, { childList: true, subtree: true })
    );
    // Without its slash, as people type it.
    const [page, bob] = await Promise.all([
      openApp(context, web, { url: web.url.slice(0, -1) }),
      person("bob"),
    ]);
    const usableAt = await page.evaluate(() => globalThis.usableAt);
    const first = web.served.filter(({ at }) => at <= usableAt);
    assert.ok(
      first.some(({ path }) => path.endsWith("/worker.js")) && !first.some(({ path }) => path === "sw.js"),
    );
    const bytes = first.reduce((sum, each) => sum + each.bytes, 0);
    assert.ok(bytes <= BUDGET, `${bytes} bytes`);
    assert.equal(await workerMayEvaluate(page), false);

    await keptOffline(page);
    web.down = true;
    await context.setOffline(true);
    // This page began before the service worker, and has loaded neither the estimator nor Argon2.
    await createIdentity(page, "Ada");
    assert.ok(!await isShown(page, "could not be loaded"));
    await addContact(page, "bob", (await bob.ok(["export-public"])).stdout);
    bob.write("note.ebp", await sealMessage(page, "bob", "Meet at noon."));
    const photo = randomBytes(100_000);
    const sealed = await sealFile(page, "bob", "photo.jpg", photo);
    await bob.ok(["import", "note.ebp", "--name", "ada"]);
    assert.equal((await bob.ok(["open", "note.ebp"])).stdout, "Meet at noon.");
    await bob.ok(["open", bob.write(sealed.name, sealed.bytes)]);
    assert.deepEqual(readFileSync(bob.path("photo.jpg")), photo);

    await page.goto(`${web.url}index.html?from=a-link#/open`);
    await heading(page, "Open");
    assert.equal(await workerMayEvaluate(page), false);
    await field(page, /^Message, file/).fill(
      (await bob.ok(["seal", "-r", "ada", "--armor"], { stdin: "Make it one." })).stdout,
    );
    await button(page, "Open").click();
    await unlockInPage(page);
    await seen(page, "Make it one.");
    await openFile(
      page,
      "photo.jpg.ebp",
      (await bob.ok(["seal", "photo.jpg", "-r", "ada", "-o", "-"])).bytes,
    );
    assert.deepEqual((await downloaded(page, () => button(page, "Save").click())).bytes, photo);

    const inner =
      head({ From: "bob@example.org", Subject: "=?utf-7?Q?Gr+APwA3w-e?=", "MIME-Version": "1.0" }) + multi(
        "mixed",
        part(
          "text/html",
          `<p>The <b>plan</b> is attached.<img src="${web.origin}/pixel"></p>${"<i></i>".repeat(3000)}`,
        ),
        attached("plan.txt", "the plan"),
      );
    const mail = (request) => sealMail(keyringAt(bob.home), "ada", inner, request);
    const armor = await mail();
    for (
      const [name, content] of [["message.ebp", await mail({ armor: false })], ["saved.eml", cover(armor)], [
        "block.txt",
        armor,
      ]]
    ) {
      await openFile(page, name, content);
      await heading(page, "Grüße");
      await seen(page, "The plan is attached.");
    }
    assert.equal((await downloaded(page, () => button(page, "Save plan.txt").click())).text, "the plan");
    assert.equal(await page.locator("iframe").count(), 0);
    await checkScreen(page, "web-mail");
    // Nothing can stop the conversion in a browser, so this much is not tried.
    await openFile(
      page,
      "deep.eml",
      head({ From: "bob@example.org", Subject: "Deep", "MIME-Version": "1.0" }) +
        part("text/html", `${"<b>".repeat(10_001)}Buried`),
    );
    await heading(page, "Deep");
    assert.ok(!await isShown(page, "Buried"));

    await visit(page, "Settings");
    await seen(page, "EBP works here with no network");
    assert.doesNotMatch(await page.locator("body").innerText(), /^Mail$|Quit|Pair|log in/m);
    await button(page, "Check for an update").click();
    await seen(page, /cannot be reached/);
    page.problems = page.problems.filter((each) =>
      !/fetching the script|ERR_INTERNET_DISCONNECTED/.test(each)
    );
    await checkScreen(page, "web-settings");
    assert.deepEqual(
      web.served.filter(({ path }) =>
        path && path !== web.url.slice(web.origin.length, -1) && !web.site.has(path)
      ),
      [],
    );
  },

  async "an update must be whole, and waits for the user in every tab and past closing them"(browser) {
    await using web = await startWeb();
    const [old, later] = [web.site, await laterSite("later")];
    const context = await browser.newContext(PHONE);
    let page = await openApp(context, web, { route: "settings" });
    await page.evaluate(async () =>
      await (await caches.open("another site's")).put("/theirs", new Response("kept"))
    );
    await keptOffline(page);

    const part = [...later.keys()].find((path) => /worker-/.test(path) && later.get(path).length < 1e6);
    for (const content of [undefined, new TextEncoder().encode("export {};")]) {
      Object.assign(web, { site: new Map([...later, [part, content]]), served: [] });
      await button(page, "Check for an update").click();
      await until(() => web.served.some(({ path }) => path === part), "the part to be asked for");
      await seen(page, /incomplete or altered/);
      assert.ok(!await isShown(page, "A new version"));
    }
    web.site = later;
    await button(page, "Check for an update").click();
    await seen(page, "A new version of EBP is ready");
    const largest = [...later.keys()].find((path) => later.get(path).length > 1e6);
    assert.ok(!web.served.some(({ path }) => path === largest), "an unchanged file was fetched again");

    // The host goes back to the running version, and then forward again.
    for (const [site, state] of [[old, "hidden"], [later, "visible"]]) {
      web.site = site;
      await page.evaluate(() => dispatchEvent(new Event("online")));
      await page.getByText("A new version of EBP is ready").first().waitFor({ state });
    }

    // With no tab left, the browser puts the new service worker in charge.
    await page.goto(`${web.origin}/elsewhere`);
    await until(
      () =>
        page.evaluate(async (url) => !(await navigator.serviceWorker.getRegistration(url)).waiting, web.url),
      "the change",
    );
    await page.close();
    page = await openApp(context, web, { route: "write" });
    const other = await openApp(context, web, { route: "write" });
    for (const tab of [other, page]) {
      assert.equal(await running(tab), versionOf(old));
      await seen(tab, "A new version of EBP is ready");
      await field(tab, "Message").fill("Half a thought");
    }
    await checkScreen(page, "web-update");
    await button(page, "Update…").click();
    await seen(page, "The message in Write will be lost");
    await checkScreen(page, "web-update-asked");
    await Promise.all([page.waitForEvent("load"), button(page, "Update and restart").click()]);
    await heading(page, "Write");
    assert.equal(await running(page), versionOf(later));
    await visit(page, "Settings");
    await seen(page, "EBP works here with no network");
    assert.ok(!await isShown(page, "A new version"));

    // The host no longer has what the other tab has yet to load.
    assert.equal(await field(other, "Message").inputValue(), "Half a thought");
    await button(other, "Later").click();
    await openFile(
      other,
      "saved.eml",
      `${
        head({ From: "bob@example.org", To: "a@example.org", Subject: "Still here", "MIME-Version": "1.0" })
      }\r\nHello.`,
    );
    await heading(other, "Still here");
    assert.equal(await running(other), versionOf(old));
    assert.deepEqual(other.problems, []);

    await other.close();
    await page.reload();
    // One record names the accepted version, and one lists its files. Three files of the site are not kept.
    await until(async () => (await keptKeys(page)).length === later.size - 3 + 2, "the old version to go");
    assert.equal(await page.evaluate(async () => await (await caches.match("/theirs")).text()), "kept");

    await page.evaluate(async () =>
      await Promise.all((await caches.keys()).map((name) => caches.delete(name)))
    );
    await page.reload();
    await seen(page, "EBP works here with no network");

    // This one is accepted while its service worker still waits. A forced reload takes the next without asking.
    web.site = await laterSite("third");
    await page.reload();
    await button(page.getByRole("complementary"), "Update…").click();
    await page.evaluate(async () => {
      const { waiting } = await navigator.serviceWorker.getRegistration();
      addEventListener("beforeunload", () => sessionStorage.stateOnLeaving = waiting.state);
    });
    await Promise.all([page.waitForEvent("load"), button(page, "Update and restart").click()]);
    assert.equal(await running(page), versionOf(web.site));
    assert.equal(await page.evaluate(() => sessionStorage.stateOnLeaving), "activated");
    web.site = await laterSite("fourth");
    const session = await context.newCDPSession(page);
    await Promise.all([page.waitForEvent("load"), session.send("Page.reload", { ignoreCache: true })]);
    const accepted = () => page.evaluate(async () => await (await caches.match("kept/accepted")).text());
    await until(async () => await accepted() === versionOf(web.site), "the fourth to be kept");
    const isSettled = async () => {
      const { waiting, active } = await navigator.serviceWorker.getRegistration();
      return !waiting && active.state === "activated";
    };
    await until(() => page.evaluate(isSettled), "its service worker to take over");
    web.down = true;
    await page.reload();
    assert.equal(await running(page), versionOf(web.site));
  },

  async "what is shared reaches the right screen, and is neither stored nor sent"(browser) {
    await using web = await startWeb();
    const context = await browser.newContext(PHONE);
    const [home, bob] = await Promise.all([openApp(context, web), person("bob")]);
    const seal = (...args) =>
      bob.ok(["seal", "--symmetric", ...args], {
        env: { EBP_PASSPHRASE: PASSPHRASE },
        stdin: "Meet at noon.",
      });
    const [text, file] = await Promise.all([
      seal("--armor"),
      seal(bob.write("plan.pdf", "the plan"), "-o", "-"),
    ]);
    await keptOffline(home);
    // The record of the accepted version can come a moment after the service worker takes the page.
    await until(async () => (await keptKeys(home)).includes(`${web.url}kept/accepted`), "the last record");
    const kept = await keptKeys(home);

    let page = await share(context, web, { files: [["plan.pdf.ebp", Buffer.from(file.bytes)]] });
    await field(page, "Passphrase").fill(PASSPHRASE);
    await button(page, "Decrypt").click();
    assert.equal((await downloaded(page, () => button(page, "Save").click())).text, "the plan");

    page = await share(context, web, { text: `Look:\n${text.stdout}` });
    await heading(page, "Sealed with a passphrase");
    page = await share(context, web, { text: "A secret,\nin two lines" });
    assert.equal(await field(page, "Message").inputValue(), "A secret,\nin two lines");
    assert.equal(page.url(), `${web.url}#/write`);
    page = await share(context, web, {
      files: [["a.jpg", randomBytes(5000)], ["b.txt", Buffer.from("words")]],
    });
    await seen(page, "2 files");
    assert.equal(page.url(), `${web.url}#/files/encrypt`);
    page = await share(context, web, { text: text.stdout.slice(0, 200) });
    await seen(page, /What was shared cannot be opened/);
    page = await share(context, web, {});
    await seen(page, "What was shared did not arrive");

    assert.deepEqual(await keptKeys(home), kept);
    assert.deepEqual(await home.evaluate(() => caches.keys()), [`ebp-web ${web.url}`]);
    assert.deepEqual(web.served.filter(({ method }) => method !== "GET"), []);
  },

  async "on a first visit that is cut, a guest still answers, a missing part is named, and all is tried again"(
    browser,
  ) {
    await using web = await startWeb();
    const [whole, bob, env] = [web.site, user(), { EBP_PASSPHRASE: "sesame" }];
    const [estimator] = [...whole].find(([, bytes]) => bytes.length > 1e6);
    web.site = new Map([...whole].filter(([path]) => path !== estimator));
    const page = await openApp(browser, web, { route: "open" });
    mkdirSync(bob.path("plans"));
    bob.write("plans/a.txt", "the plan");
    await openFile(
      page,
      "note.txt",
      (await bob.ok(["seal", "--symmetric", "--armor"], { env, stdin: "Noon?" })).stdout,
    );
    await field(page, "Passphrase").fill(env.EBP_PASSPHRASE);
    await button(page, "Open it").click();
    await button(page, "Answer").click();
    await field(page, "Message").fill("Yes.");
    await button(page, "Encrypt").click();
    const stdin = await page.getByLabel("The finished message").inputValue();
    assert.equal(await page.locator(".notice.warn").count(), 0);
    assert.equal((await bob.ok(["open"], { env, stdin })).stdout, "Yes.");

    await goTo(page, "welcome/create");
    await field(page, "Password").fill("walrus tangerine quiet lantern");
    await seen(page, "the estimator could not be loaded");
    await field(page, "Password").fill(PASSWORD);
    await seen(page, "Not checked.");
    web.down = true;
    await goTo(page, "open");
    await openFile(
      page,
      "plans.ebp",
      (await bob.ok(["seal", "plans", "--symmetric", "-o", "-"], { env })).bytes,
    );
    await field(page, "Passphrase").fill(env.EBP_PASSPHRASE);
    await button(page, "Decrypt").click();
    await seen(page, "The part of EBP that does this has not been downloaded yet");
    await visit(page, "Settings");
    await seen(page, "EBP could not be saved in this browser");

    Object.assign(web, { down: false, site: whole });
    await seen(page, "EBP works here with no network");
    await goTo(page, "welcome/create");
    await field(page, "Password").fill("walrus tangerine quiet lantern moss");
    await seen(page, "Strong.");
  },

  async "it refuses a frame, and runs where there is no service worker"(browser) {
    await using web = await startWeb();
    const context = await browser.newContext(PHONE);
    const outer = await context.newPage();
    await outer.goto(`${web.origin}/elsewhere`);
    await outer.setContent(`<iframe src="${web.url}"></iframe>`);
    await heading(outer.frameLocator("iframe"), "EBP does not run inside another page");
    assert.ok(!web.served.some(({ path }) => /worker|sw\.js/.test(path)));

    await context.addInitScript(() => delete Navigator.prototype.serviceWorker);
    const page = await openApp(context, web, { route: "settings" });
    await seen(page, "cannot save EBP");
    await goTo(page, "open");
    assert.deepEqual(page.problems, []);
  },
});

// Only the whole browser, outside private browsing, knows about installing.
Deno.test(
  "the web app can be installed, and opens a file that it is started with",
  { ignore: !hasBrowser },
  async () => {
    await using web = await startWeb();
    await using context = await chromium.launchPersistentContext(tempDir(), {
      executablePath: chromiumPath,
      args: QUIET_FLAGS,
    });
    // No test can have the system start it, so this stands in for the browser's queue.
    await context.addInitScript(() => {
      const files = [{ getFile: () => Promise.resolve(new File(["words"], "notes.txt")) }];
      Object.defineProperty(globalThis, "launchQueue", {
        value: { setConsumer: (consume) => consume({ files }) },
      });
    });
    const page = await openApp(context, web);
    await seen(page, "notes.txt");
    const session = await context.newCDPSession(page);
    assert.deepEqual((await session.send("Page.getInstallabilityErrors")).installabilityErrors, []);
    const { errors, manifest } = await session.send("Page.getAppManifest");
    assert.deepEqual(errors, []);
    assert.deepEqual([manifest.scope, manifest.startUrl, manifest.id], [web.url, web.url, web.url]);
  },
);
