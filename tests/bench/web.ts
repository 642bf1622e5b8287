/**
 * The web app in Chromium: what a first visit transfers, the time to unlock, and the memory that a large file takes.
 * EBP_BENCH_MIB sets the size of the file. Linux only.
 */
import assert from "node:assert/strict";
import { createHash, randomBytes } from "node:crypto";
import { appendFileSync, createReadStream, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { chromium } from "playwright-core";
import { bundleScript } from "../../gui/web-app/build/bundle.ts";
import { hasBrowser, launchBrowser, pagePath, QUIET_FLAGS } from "../support/browser.ts";
import { tempDir } from "../support/cli.ts";
import { button, field, pick } from "../support/gui-steps.ts";
import { call, exposeWorker, newDevice } from "../support/web-worker.ts";
import { keptOffline, openApp, PASSWORD, PHONE, startWeb, unlockInPage } from "../support/web.ts";
import { bestOf, compare, heading, line } from "./files-kit.ts";

const MIB = 2 ** 20;
const LARGE_MIB = Number(Deno.env.get("EBP_BENCH_MIB") ?? 500);
const [ROUNDS, TYPING_MS] = [7, 1000];

const kilobytesOf = (served) => served.reduce((total, { bytes }) => total + bytes, 0) / 1000;
const makeIdentity = (page) => call(page, "identities/create", { name: "me", password: PASSWORD });

async function firstVisit() {
  heading("Web app: a first visit, under gzip");
  await using web = await startWeb();
  await using browser = await launchBrowser();
  // Without the service worker, all that is fetched is what the first screen needs.
  const bare = await openApp(browser, web, { serviceWorkers: "block" });
  await bare.waitForLoadState("networkidle");
  const usable = kilobytesOf(web.served);
  line(
    "until it is usable",
    `${usable.toFixed(0)} KB in ${web.served.length} requests (at most 400)`,
    usable <= 400,
  );
  web.served.length = 0;
  await keptOffline(await openApp(browser, web));
  const once = new Map(web.served.map((each) => [each.path, each]));
  console.log(
    `  with all that is then kept for offline use: ${kilobytesOf([...once.values()]).toFixed(0)} KB`,
  );
}

async function unlocking() {
  heading(`Web app: unlocking in a freshly loaded page, best of ${ROUNDS}`);
  await using web = await startWeb();
  web.site.set("noble.js", await bundleScript("tests/bench/web-noble.ts"));
  await using browser = await launchBrowser();
  const page = await openApp(await newDevice(browser, { serviceWorkers: "block" }), web, {
    route: "settings",
  });
  await makeIdentity(page);

  /** From the dialog's submission until it has gone. */
  async function typed() {
    await page.reload();
    await button(page, "Unlock").click();
    await field(page.getByRole("dialog"), "Password").fill(PASSWORD);
    await page.waitForTimeout(TYPING_MS);
    return await page.evaluate(() =>
      new Promise((resolve) => {
        const start = performance.now();
        new MutationObserver(() =>
          document.querySelector("dialog") || resolve((performance.now() - start) / 1000)
        )
          .observe(document.body, { childList: true, subtree: true });
        document.querySelector("dialog form").requestSubmit();
      })
    );
  }

  async function unprepared() {
    await page.reload();
    await button(page, "Unlock").waitFor();
    return await page.evaluate(async (password) => {
      const start = performance.now();
      await call("unlock", { identity: "me", password });
      return (performance.now() - start) / 1000;
    }, PASSWORD);
  }

  const noble = () =>
    page.evaluate(() =>
      new Promise((resolve) => {
        const worker = new Worker("noble.js");
        worker.onmessage = ({ data }) => (worker.terminate(), resolve(data));
      })
    );
  const [ours, cold, theirs] = await bestOf(ROUNDS, typed, unprepared, noble);
  compare("with the password typed", "noble's Argon2id", [ours, theirs], 0.5);
  console.log(`  with no time to prepare: ${cold.toFixed(3)} s, ${(cold / theirs).toFixed(2)} x`);
}

async function hashOf(path) {
  const hash = createHash("sha256");
  for await (const piece of createReadStream(path, { highWaterMark: MIB })) hash.update(piece);
  return hash.digest("hex");
}

function mebibytesIn(pid, file, name) {
  try {
    return Number(new RegExp(`${name}:\\s*(\\d+)`).exec(readFileSync(`/proc/${pid}/${file}`, "utf8"))[1]) /
      1024;
  } catch {
    // That process has ended.
    return 0;
  }
}

/** In a browser of its own, with a profile on the disk: a private window would keep temporary files in memory. */
async function roundTrip(web, mebibytes) {
  const folder = tempDir();
  const original = join(folder, "file.bin");
  for (let done = 0; done < mebibytes; done++) appendFileSync(original, randomBytes(MIB));
  const launch = () =>
    chromium.launchPersistentContext(join(folder, "profile"), {
      ...PHONE,
      executablePath: pagePath,
      args: QUIET_FLAGS,
    });
  {
    // Making an identity loads dictionaries, which would flatter the comparison.
    await using earlier = await launch();
    await exposeWorker(earlier);
    const page = await openApp(earlier, web);
    await Promise.all([makeIdentity(page), keptOffline(page)]);
  }
  await using context = await launch();
  const page = await openApp(context, web, { route: "files/encrypt" });
  page.setDefaultTimeout(600_000);
  const session = await context.browser().newBrowserCDPSession();
  const sum = async (file, name) =>
    (await session.send("SystemInfo.getProcessInfo")).processInfo
      .reduce((total, { id }) => total + mebibytesIn(id, file, name), 0);
  let proportional = 0;
  const sample = async () => proportional = Math.max(await sum("smaps_rollup", "Pss"), proportional);
  const timer = setInterval(() => sample().catch(() => {}), 250);
  async function save() {
    const [download] = await Promise.all([page.waitForEvent("download"), button(page, "Save").click()]);
    return await download.path();
  }
  try {
    await button(page, "Unlock").click();
    await unlockInPage(page);
    const start = performance.now();
    await field(page, "File to encrypt").setInputFiles(original);
    await pick(page, "For", "me");
    await button(page, "Encrypt").click();
    const sealed = await save();
    await page.getByRole("radio", { name: "Decrypt" }).check();
    await field(page, "File to decrypt").setInputFiles(sealed);
    const opened = await save();
    const seconds = (performance.now() - start) / 1000;
    const peaks = {
      "each process's peak, summed": await sum("status", "VmHWM"),
      "shared pages once": await sample(),
    };
    assert.equal(await hashOf(opened), await hashOf(original));
    return { seconds, peaks };
  } finally {
    clearInterval(timer);
    rmSync(original);
  }
}

async function memory() {
  heading("Web app: sign and seal, save, open, save; the memory of all the browser's processes");
  await using web = await startWeb();
  const [small, large] = [await roundTrip(web, 1), await roundTrip(web, LARGE_MIB)];
  for (const [how, peak] of Object.entries(large.peaks)) {
    const ratio = peak / small.peaks[how];
    const figures = `${peak.toFixed(0)} MiB for ${LARGE_MIB} MiB, ${small.peaks[how].toFixed(0)} for 1 MiB`;
    line(how, `${figures.padEnd(40)}${ratio.toFixed(2)} x (under 2)`, ratio < 2);
  }
  console.log(`  ${LARGE_MIB} MiB took ${large.seconds.toFixed(1)} s`);
}

export default async function (): Promise<void> {
  if (!hasBrowser) return;
  await firstVisit();
  await unlocking();
  await memory();
}
