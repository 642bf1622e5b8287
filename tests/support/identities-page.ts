/** Steps that the tests of the first run, Identities and Settings share. */
import { Buffer } from "node:buffer";
import { hasBrowser, launchBrowser } from "./browser.ts";

export const button = (scope, name) => scope.getByRole("button", { name, exact: typeof name === "string" });
export const link = (scope, name) => scope.getByRole("link", { name });
export const field = (scope, name) => scope.getByLabel(name, { exact: true });
export const seen = (scope, text) => scope.getByText(text).first().waitFor();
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
    .setInputFiles({ name: "chosen.json", mimeType: "application/json", buffer: Buffer.from(text) });

export async function pick(page, label, name) {
  await field(page, label).fill(name);
  await page.getByRole("option", { name }).first().click();
}

/** Declares a file's tests, which share one browser. Each is given a browser whose contexts close after it. */
export function browserTests(title, tests) {
  Deno.test({
    name: title,
    ignore: !hasBrowser,
    async fn(t) {
      await using browser = await launchBrowser();
      for (const [name, test] of Object.entries(tests)) {
        if (!name.includes(Deno.env.get("EBP_STEP") ?? "")) continue;
        await t.step(name, async () => {
          try {
            await test(browser);
          } catch (error) {
            for (const page of browser.contexts().flatMap((context) => context.pages())) {
              console.log(await page.locator("body").innerText(), page.problems);
            }
            throw error;
          } finally {
            await Promise.all(browser.contexts().map((context) => context.close()));
          }
        });
      }
    },
  });
}
