/** What a person does on the page. */
import { Buffer } from "node:buffer";
import { hasBrowser, launchBrowser } from "./browser.ts";
import { hasTls } from "./tls.ts";

/** Markup and a right-to-left override, and how the page must show them. */
export const HOSTILE = "<img src=x onerror=alert(1)>\u202egpj.exe";
export const HOSTILE_SHOWN = "<img src=x onerror=alert(1)>\\u202egpj.exe";

/** A test whose steps share one browser. `fn` is given `step(name, fn)` and the browser. */
export function browserTest(name, fn) {
  Deno.test({ name, ignore: !hasBrowser || !hasTls }, async (t) => {
    await using browser = await launchBrowser();
    await fn((name, step) => t.step(name, step), browser);
  });
}

/** Playwright puts no limit on `evaluate`, so a promise in a page that never settles would hold up the whole run. */
function limited(story) {
  const { promise, reject } = Promise.withResolvers();
  const timer = setTimeout(() => reject(new Error("it stalled for five minutes")), 5 * 60_000);
  return Promise.race([story, promise]).finally(() => clearTimeout(timer));
}

/**
 * Declares a file's tests, which share one browser and leave it no context. A failure prints what the pages showed.
 * As `--filter` does not reach steps, EBP_TEST_STEP picks those whose names match it.
 */
export function browserTests(title, tests) {
  browserTest(title, async (step, browser) => {
    for (const [name, test] of Object.entries(tests)) {
      if (!name.match(Deno.env.get("EBP_TEST_STEP") ?? "")) continue;
      await step(name, async () => {
        try {
          await limited(test(browser));
        } catch (error) {
          for (const page of browser.contexts().flatMap((context) => context.pages())) {
            const shown = await page.locator("body").innerText({ timeout: 5000 }).catch(String);
            console.log(shown, page.problems);
          }
          throw error;
        } finally {
          await Promise.all(browser.contexts().map((context) => context.close()));
        }
      });
    }
  });
}

export const button = (scope, name) => scope.getByRole("button", { name, exact: true });
export const field = (scope, name) =>
  scope.getByLabel(name, { exact: true }).and(scope.locator("input, textarea, select"));
export const seen = (scope, text) => scope.getByText(text).filter({ visible: true }).first().waitFor();
export const isShown = async (page, text) => (await page.locator("body").innerText()).includes(text);

export async function visit(page, section) {
  await page.getByRole("navigation", { name: "Sections" }).getByRole("link", { name: section }).click();
  await page.getByRole("heading", { level: 1, name: section }).waitFor();
}

/** Through the real clipboard, into whatever has the focus. */
export async function paste(page, text) {
  await page.evaluate((text) => navigator.clipboard.writeText(text), text);
  await page.keyboard.press("ControlOrMeta+V");
}

/** For `setInputFiles`. */
export const fileOf = (name, content) => ({
  name,
  mimeType: "application/octet-stream",
  buffer: Buffer.from(content),
});

/** Drops files, each from `fileOf`, on the innermost area that takes them. */
export async function drop(page, ...files) {
  await page.locator(".drop-area").last().evaluate((area, files) => {
    const dataTransfer = new DataTransfer();
    for (const [name, base64] of files) {
      dataTransfer.items.add(new File([Uint8Array.from(atob(base64), (char) => char.charCodeAt(0))], name));
    }
    area.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
  }, files.map(({ name, buffer }) => [name, buffer.toString("base64")]));
}

/** Presses Tab until `target` has the focus, which shows that a keyboard can reach it. */
export async function tabTo(page, target) {
  await target.waitFor();
  for (let presses = 0; presses < 40; presses++) {
    if (await target.evaluate((element) => element === document.activeElement)) return;
    await page.keyboard.press("Tab");
  }
  throw new Error(`the keyboard does not reach ${target}`);
}

export async function pick(page, label, name) {
  await field(page, label).fill(name);
  await page.getByRole("option", { name }).first().filter({ hasNot: page.locator(".menu-action") }).click();
}

export const link = (scope, name) => scope.getByRole("link", { name });
export const heading = (scope, name) => scope.getByRole("heading", { name }).waitFor();
export const row = (page, text) => page.locator(".item", { hasText: text });
export const tab = (page, name) =>
  link(page.getByRole("navigation", { name: "This identity" }), name).click();

export async function fill(scope, values) {
  for (const [name, value] of Object.entries(values)) await field(scope, name).fill(value);
}

/** Presses a dialog's button, and waits until that dialog has gone. */
export async function submit(page, name) {
  const pressed = button(page.getByRole("dialog"), name);
  await pressed.click();
  await pressed.waitFor({ state: "hidden" });
}

export const choose = (scope, label, text) =>
  scope.locator(`input[type=file][aria-label="${label}"]`)
    .setInputFiles(fileOf("chosen.json", text));
