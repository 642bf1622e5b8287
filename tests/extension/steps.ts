/** What a user does with a stand-in and the extension's frames, and what is then checked. */
import assert from "node:assert/strict";
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import axe from "axe-core";
import { PASSWORD } from "../support/gui.ts";

/** Typed only in our editor, or decrypted by us. No site may ever see it. */
export const SECRET = "xylophone";
export const ONLY_ARMOR = /^-----BEGIN EBP MESSAGE-----[^]*-----END EBP MESSAGE-----\s*$/;
export const WAIT_MS = 60_000;

/** The first truthy result. */
export async function eventually(probe, what = String(probe)) {
  for (
    const end = Date.now() + WAIT_MS;
    Date.now() < end;
    await new Promise((done) => setTimeout(done, 50))
  ) {
    const result = await probe();
    if (result) return result;
  }
  assert.fail(`it never happened: ${what}`);
}

/** For a click or key whose frame or window closes before Playwright has finished with it. */
export const closing = (action) => action.catch((error) => assert.match(error.message, /closed|detached/));

export const framesOf = (page, name) =>
  page.frames().filter((frame) => frame.url().includes(`/dist/${name}.html`));

/** Frames are listed in no fixed order, so one of several is picked by something that only it holds. */
export function frameOf(page, name, holding = "main") {
  return eventually(async () => {
    for (const frame of framesOf(page, name)) {
      if (await frame.locator(holding).count().catch(() => 0)) return frame;
    }
  }, `the frame ${name} with ${holding}`);
}

/** The browser sends the mouse to a new frame only once that has been drawn. */
export async function click(locator) {
  await eventually(
    async () => (await locator.hover(), locator.evaluate((element) => element.matches(":hover"))),
  );
  await closing(locator.click());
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

/** Writes in our editor, and has the result inserted. */
export async function write(page, text, button) {
  const editor = await openEditor(page);
  await editor.getByLabel("Your message").fill(text);
  await press(editor, button);
  await gone(page, "editor");
}

/** Answers the send guard. */
export async function choose(page, name) {
  await click((await frameOf(page, "guard")).getByRole("button", { name }));
  await gone(page, "guard");
}

export const sees = (where, text) => where.getByText(text).first().waitFor();

/** Fails on a serious or critical axe violation in one of the extension's pages or frames. */
export async function audit(frame) {
  if (!await frame.evaluate(() => !!globalThis.axe)) await frame.evaluate(axe.source);
  const { violations } = await frame.evaluate(() =>
    globalThis.axe.run({ preload: false, resultTypes: ["violations"] })
  );
  const faults = violations.filter(({ impact }) => ["serious", "critical"].includes(impact))
    .flatMap(({ id, nodes }) => nodes.map(({ html }) => `${id}: ${html.slice(0, 200)}`));
  assert.deepEqual(faults, [], frame.url());
}

/** With EBP_SCREENSHOTS=FOLDER, saves the page there and audits our part of it, in both themes. */
export async function shoot(page, name, size) {
  const folder = Deno.env.get("EBP_SCREENSHOTS");
  if (!folder) return;
  mkdirSync(folder, { recursive: true });
  if (size) await page.setViewportSize({ width: size[0], height: size[1] });
  for (const colorScheme of ["dark", "light"]) {
    await page.emulateMedia({ colorScheme });
    await page.waitForTimeout(150);
    await page.screenshot({ path: join(folder, `${name}-${colorScheme}.png`) });
    for (const frame of page.frames().filter((each) => each.url().includes("/dist/")).slice(0, 2)) {
      await audit(frame);
    }
  }
}
