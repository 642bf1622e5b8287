/** Steps that the tests of the first run, Identities and Settings share. */
import { browserTest, button, fileOf, seen } from "./gui-steps.ts";

export { button, seen };

export const link = (scope, name) => scope.getByRole("link", { name });
export const field = (scope, name) => scope.getByLabel(name, { exact: true });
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

export async function pick(page, label, name) {
  await field(page, label).fill(name);
  await page.getByRole("option", { name }).first().click();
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
  });
}
