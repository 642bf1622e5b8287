/**
 * The built extension in Chromium, paired with the real backend, on stand-ins for the webmail sites. The sites'
 * URLs are answered from ./stand-ins, every other request is aborted, and no name resolves.
 *
 * With EBP_SCREENSHOTS=FOLDER, each state is saved there in both themes.
 */
import assert from "node:assert/strict";
import { mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { chromium } from "playwright-core";
import {
  encrypt,
  formatPayload,
  formatPublicIdentity,
  generateIdentity,
  parsePublicIdentity,
  setDetail,
  sign,
} from "../../core/mod.ts";
import { buildExtension } from "../../email/chrome-extension/build.ts";
import { exportPublic, importText } from "../../keyring/mod.ts";
import { chromiumPath, hasBrowser, QUIET_FLAGS } from "../support/browser.ts";
import { tempDir } from "../support/cli.ts";
import { PASSWORD, startGui } from "../support/gui.ts";

export const URLS = {
  gmail: "https://mail.google.com/mail/u/0/",
  outlook: "https://outlook.live.com/mail/0/",
  proton: "https://mail.proton.me/u/0/inbox",
};
/** Typed only in our editor, or decrypted by us. No site may ever see it. */
export const SECRET = "xylophone";

const STAND_IN = [[/^mail\.google\.com$/, "gmail"], [/^outlook\./, "outlook"], [
  /^mail\.proton\.me$/,
  "proton",
]];
const POLICY =
  "default-src 'self'; style-src 'self' 'unsafe-inline'; frame-src 'self'; require-trusted-types-for 'script'";
const WAIT_MS = 10_000;

function answer(route, backendUrl) {
  const url = new URL(route.request().url());
  if (url.protocol === "chrome-extension:" || url.origin === backendUrl) return route.continue();
  const site = STAND_IN.find(([host]) => host.test(url.hostname))?.[1];
  if (!site) return route.abort();
  const file = /^\/stand-in\/(\w+\.(js|css))$/.exec(url.pathname)?.[1];
  if (file) return route.fulfill({ path: new URL(`stand-ins/${file}`, import.meta.url).pathname });
  return route.fulfill({
    contentType: "text/html; charset=utf-8",
    headers: { "content-security-policy": POLICY },
    body:
      `<!doctype html><link rel="stylesheet" href="/stand-in/site.css"><body><script type="module" src="/stand-in/${site}.js"></script>`,
  });
}

/** The first truthy result. */
export async function eventually(probe, what = String(probe)) {
  for (
    const end = Date.now() + WAIT_MS;
    Date.now() < end;
    await new Promise((done) => setTimeout(done, 25))
  ) {
    const result = await probe();
    if (result) return result;
  }
  assert.fail(`it never happened: ${what}`);
}

export async function newPerson(name, address = `${name}@example.org`) {
  return await setDetail(generateIdentity(), "email", address, Date.now());
}

/** The user is Alice. Bob and Carol are her contacts. */
export async function startWorld({ paired = true, ...options } = {}) {
  const folder = tempDir();
  const [gui, zip, bob, carol] = await Promise.all([
    startGui({ name: "alice", details: { email: "alice@example.org" }, ...options }),
    buildExtension(join(folder, "extension")),
    newPerson("bob"),
    newPerson("carol"),
  ]);
  const meet = (name, identity) =>
    importText(gui.keyring, formatPublicIdentity(identity, { details: true }), { name });
  await meet("bob", bob);
  await meet("carol", carol);
  const alice = parsePublicIdentity(await exportPublic(gui.keyring));
  const context = await chromium.launchPersistentContext(join(folder, "profile"), {
    executablePath: chromiumPath,
    viewport: { width: 1100, height: 720 },
    locale: "en-GB",
    args: [
      ...QUIET_FLAGS,
      "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
      "--no-proxy-server",
      `--disable-extensions-except=${join(folder, "extension")}`,
      `--load-extension=${join(folder, "extension")}`,
    ],
  });
  context.setDefaultTimeout(WAIT_MS);
  await context.route("**/*", (route) => answer(route, gui.url));
  const problems = [];
  context.on("weberror", (error) => problems.push(String(error.error().stack)));

  const claimed = new Set();
  /** The next window that the extension opens on this page of its own. */
  async function windowOf(name) {
    const page = await eventually(
      () => context.pages().find((each) => !claimed.has(each) && each.url().includes(`/dist/${name}.html`)),
      `the window ${name}`,
    );
    claimed.add(page);
    return page;
  }
  // Installing opens this.
  const options_ = await windowOf("options");
  const origin = options_.url().split("/dist/")[0];

  const world = {
    gui,
    zip,
    context,
    origin,
    alice,
    bob,
    carol,
    meet,
    windowOf,
    optionsPage: options_,
    async pair(code) {
      await options_.getByLabel("Pairing code").fill(code ?? (await gui.call("pairing/start")).code);
      await options_.getByRole("button", { name: "Pair", exact: true }).click();
    },
    async open(name) {
      const page = await context.newPage();
      claimed.add(page);
      await page.goto(`${origin}/dist/${name}.html`);
      return page;
    },
    async visit(site) {
      const page = await context.newPage();
      await page.goto(URLS[site] ?? site);
      await page.waitForFunction(() => globalThis.site?.compose);
      return page;
    },
    async unlock(password = PASSWORD) {
      const window = await windowOf("unlock");
      await window.getByLabel("Password").fill(password);
      await Promise.all([
        window.waitForEvent("close"),
        closing(window.getByRole("button", { name: "Unlock" }).click()),
      ]);
    },
    /** Armor as someone sends it to Alice. */
    sealed: async (text, signer, to = [alice]) =>
      formatPayload(await encrypt(text, to, { signer, now: Date.now() }), { armor: true }),
    signed: async (text, signer) => `${text}\n\n${formatPayload(await sign(text, signer), { armor: true })}`,
    async [Symbol.asyncDispose]() {
      await context.close();
      await gui.close();
      assert.deepEqual(problems, []);
    },
  };
  if (paired) {
    await world.pair();
    await options_.getByText("Paired with EBP").waitFor();
  }
  return world;
}

export const browserTest = (name, fn) =>
  Deno.test({ name, ignore: !hasBrowser, sanitizeOps: false, sanitizeResources: false, fn });

/** For a click or key whose frame or window closes before Playwright has finished with it. */
export const closing = (action) => action.catch((error) => assert.match(error.message, /closed|detached/));

export const framesOf = (page, name) =>
  page.frames().filter((frame) => frame.url().includes(`/dist/${name}.html`));

export async function frameOf(page, name, index = 0) {
  const frame = await eventually(() => framesOf(page, name)[index], `the frame ${name}`);
  await frame.locator("main").waitFor();
  return frame;
}

export const gone = (page, name) => eventually(() => framesOf(page, name).length === 0, `${name} closing`);

/** Calls the stand-in's `site[method]`. */
export const site = (page, method, argument) =>
  page.evaluate(([method, argument]) => globalThis.site[method](argument), [method, argument]);

export const sentBy = (page) => page.evaluate(() => globalThis.site.sent);
export const nextSent = async (
  page,
  count = 1,
) => (await eventually(async () => (await sentBy(page))[count - 1], "sending"));

/** The site's own editor, which on Proton Mail is in a frame. */
export async function siteEditor(page) {
  await page.locator("[data-ebp=button]").last().waitFor();
  const isFramed = await page.getByTestId("rooster-iframe").count();
  return (isFramed ? page.frameLocator("[data-testid=rooster-iframe]") : page).locator(".editor").last();
}

export async function openEditor(page, index = 0) {
  await page.locator("[data-ebp=button]").nth(index).click();
  return await frameOf(page, "editor");
}

/** Presses the editor's main button, once the editor has been in view for as long as it asks. */
export async function press(editor, name) {
  await editor.locator("html[data-seen]").waitFor();
  await closing(editor.getByRole("button", { name, exact: true }).click());
}

export async function assertUnseen(page, ...words) {
  const seen = await site(page, "everythingSeen");
  assert.ok(seen.includes("stand-in"));
  for (const word of [SECRET, PASSWORD, ...words]) assert.ok(!seen.includes(word), `the site saw "${word}"`);
}

export async function shoot(page, name, size) {
  const folder = Deno.env.get("EBP_SCREENSHOTS");
  if (!folder) return;
  mkdirSync(folder, { recursive: true });
  if (size) await page.setViewportSize({ width: size[0], height: size[1] });
  for (const colorScheme of ["dark", "light"]) {
    await page.emulateMedia({ colorScheme });
    await page.waitForTimeout(150);
    await page.screenshot({ path: join(folder, `${name}-${colorScheme}.png`) });
  }
}

export async function downloadOf(page, action) {
  const [download] = await Promise.all([page.waitForEvent("download"), action()]);
  return { name: download.suggestedFilename(), bytes: readFileSync(await download.path()) };
}
