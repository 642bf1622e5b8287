/** What a person does in the web app. */
import { button, field, fileOf, fill, heading, seen, visit } from "./gui-steps.ts";
import { downloaded, PASSWORD } from "./gui.ts";

export const PASSPHRASE = "Quince cello 5 lagoon thistle";

export const goTo = (page, route) => page.evaluate((route) => location.hash = `#/${route}`, route);

/** From the first screen. The identity is left unlocked. */
export async function createIdentity(page, fullName) {
  await button(page, /^Create an identity/).click();
  await fill(page, { "Your name": fullName, "Password": PASSWORD, "Repeat the password": PASSWORD });
  await button(page, "Create identity").click();
  await heading(page, "Prepare for a bad day");
  await goTo(page, "open");
  await heading(page, "Open");
}

/** Gives Open a file, in place of whatever it shows. */
export async function openFile(page, name, content) {
  await visit(page, "Open");
  if (await button(page, "Close").count() > 0) await button(page, "Close").click();
  await page.locator('input[type=file][aria-label="File"]').setInputFiles(fileOf(name, content));
}

/** `identity` is the text of a public identity. */
export async function addContact(page, name, identity) {
  await openFile(page, "contact.json", identity);
  await field(page, "Name in your contacts").fill(name);
  await button(page, /^Add/).click();
  await page.waitForURL(/#\/contacts\//);
}

async function pickContact(page, name) {
  await page.getByRole("combobox").fill(name);
  await page.getByRole("option", { name }).first().click();
}

/** Gives the sealed text. */
export async function sealMessage(page, name, text) {
  await visit(page, "Write");
  await pickContact(page, name);
  await field(page, "Message").fill(text);
  await page.locator("button[type=submit]").click();
  return await page.getByLabel("The finished message").inputValue();
}

/** Gives the download. */
export async function sealFile(page, name, fileName, content) {
  await visit(page, "Files");
  await page.locator('input[type=file][aria-label="File to encrypt"]').setInputFiles(
    fileOf(fileName, content),
  );
  await pickContact(page, name);
  await button(page, "Encrypt").click();
  await seen(page, "Encrypt another file");
  return await downloaded(page, () => button(page, "Save").click());
}
