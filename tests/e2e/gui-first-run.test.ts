/** From an empty store to an identity, in Chromium, over the real backend and key server. */
import assert from "node:assert/strict";
import encodeQR from "qr";
import { deriveIdentity, generateMnemonic } from "../../core/mod.ts";
import * as ring from "../../keyring/mod.ts";
import { restore } from "../support/backup.ts";
import { browserTests, button, choose, field, fill, heading, link, seen } from "../support/gui-steps.ts";
import { checkScreen, downloaded, openPage, PASSWORD, saveBackup, startGui } from "../support/gui.ts";
import { startKeyServer } from "../support/key-server.ts";
import { keyringAt } from "../support/keyring.ts";

const pathAt = (index) => `m/ebp'/dilithium'/0'/0/${index}`;
const passwords = (label) => ({ [label]: PASSWORD, "Repeat the password": PASSWORD });
const squaresOf = (text) => encodeQR(text, "raw").flat().filter(Boolean).length;

browserTests("the first run", {
  async "leads from nothing to a published identity and a first message"(browser) {
    await using server = await startKeyServer();
    await using gui = await startGui();
    const page = await openPage(browser, gui);
    await heading(page, "Welcome to EBP");
    await checkScreen(page, "welcome");

    await button(page, /^Create an identity/).click();
    await fill(page, { "Your name": "Ada Lovelace", "E-mail address": "ada@example.org" });
    await fill(page, { "Password": "short", "Repeat the password": "short" });
    await page.keyboard.press("Enter");
    await seen(page, "The password is too short");
    await button(page, "Show").first().click();
    assert.equal(await field(page, "Password").getAttribute("autocomplete"), "off");
    await button(page, "Hide").click();
    await field(page, "Password").focus();
    await fill(page, { "Password": PASSWORD, "Repeat the password": `${PASSWORD}!` });
    await page.keyboard.press("Enter");
    await seen(page, "The two passwords differ");
    await checkScreen(page, "welcome-create");
    assert.deepEqual(ring.listIdentities(gui.keyring), []);
    await fill(page, passwords("Password"));
    await page.keyboard.press("Enter");

    await heading(page, "Prepare for a bad day");
    const { name, fingerprint, details } = await ring.describe(gui.keyring);
    assert.deepEqual([name, details], ["ada", { name: "Ada Lovelace", email: "ada@example.org" }]);
    await page.reload();
    await heading(page, "Prepare for a bad day");
    await checkScreen(page, "welcome-keep");
    const saved = await downloaded(page, () => button(page, "Save the certificate").click());
    assert.equal(saved.name, "ada.emergency.json");
    assert.equal(ring.readCertificate(saved.text).fingerprint, fingerprint);
    assert.equal((await ring.describe(gui.keyring)).status, "active");

    await button(page, "Do this later").waitFor();
    const backup = await saveBackup(page, PASSWORD, () => checkScreen(page, "welcome-backup-saved"));
    assert.match(backup.name, /^ada-[\d-]+\.backup\.ebp$/);
    assert.equal((await restore(keyringAt(), backup)).identities[0].fingerprint, fingerprint);

    await button(page, "Continue").click();
    await field(page, "Key server address").fill(`${server.url}/mistyped`);
    await button(page, "Publish").click();
    await seen(page, "No key server answers at that address");
    assert.equal(ring.configuredServer(gui.keyring), undefined);
    await checkScreen(page, "welcome-publish");
    await field(page, "Key server address").fill(server.url);
    await button(page, "Publish").click();
    await heading(page, "You are ready");
    assert.deepEqual((await ring.presenceOf(gui.keyring)).details.toSorted(), ["email", "name"]);
    await checkScreen(page, "welcome-ready");

    await button(page, /^Write an encrypted message/).click();
    await field(page, "Message").fill("My first secret.");
    await button(page, "Encrypt and sign").click();
    const armor = await field(page, "The finished message").inputValue();
    assert.ok(!armor.includes("first secret"));
    const { content, verdict } = await ring.openMessage(gui.keyring, armor);
    assert.deepEqual([content.text, verdict.status], ["My first secret.", "good"]);
  },

  async "prints a certificate that revokes, and keeps no copy in the page"(browser) {
    await using server = await startKeyServer();
    await using gui = await startGui({ name: "ada", server: server.url });
    await Promise.all([gui.unlock(), ring.publish(gui.keyring)]);
    const page = await openPage(browser, gui, { route: "welcome/keep/ada" });
    await page.evaluate(() => void (globalThis.print = () => {}));
    await button(page, "Print it").click();
    const sheet = page.locator(".own-sheet");
    await sheet.waitFor({ state: "attached" });
    assert.equal(await sheet.isVisible(), false);
    await page.emulateMedia({ media: "print" });
    assert.deepEqual([await sheet.isVisible(), await page.locator("main").isVisible()], [true, false]);
    const text = (await sheet.locator("pre").textContent()).toUpperCase();
    const pieces = text.match(/.{1,1450}/g);
    const drawn = await sheet.locator("path").evaluateAll((paths) =>
      paths.map((path) => path.getAttribute("d").split("M").length - 1)
    );
    assert.deepEqual(drawn, pieces.map(squaresOf));
    if (Deno.env.get("EBP_SCREENSHOTS")) {
      await page.pdf({ path: `${Deno.env.get("EBP_SCREENSHOTS")}/certificate.pdf`, format: "A4" });
    }
    await page.evaluate(() => dispatchEvent(new Event("afterprint")));
    assert.equal(await sheet.count(), 0);

    await gui.call("lock");
    await gui.call("identities/revoke-by-certificate", {
      identity: "ada",
      text: pieces.join("\r\n"),
      push: true,
    });
    assert.equal((await ring.describe(gui.keyring)).status, "revoked");
    const { published, behind } = await ring.presenceOf(gui.keyring);
    assert.deepEqual([published, behind], [true, false]);
  },

  async "can be skipped, and gives way to an identity that another program makes"(browser) {
    await using gui = await startGui();
    const page = await openPage(browser, gui);
    await page.getByRole("button", { name: "Open something I was sent" }).click();
    await heading(page, "Open");
    await link(page, "Identities").click();
    await seen(page, "You have no identity yet");
    await checkScreen(page, "identities-none");
    await ring.createIdentity(gui.keyring, { name: "elsewhere", password: () => PASSWORD });
    await heading(page, "elsewhere");
  },

  async "restores a backup, however it was saved, and only with its password"(browser) {
    await using old = await startGui({ name: "ada", details: { name: "Ada Lovelace" } });
    await using gui = await startGui();
    const { text } = await ring.backUpIdentity(old.keyring);
    const page = await openPage(browser, gui);
    await button(page, /^Restore from a backup/).click();
    await choose(page, "Backup file", await ring.exportPublic(old.keyring));
    await field(page, "Its password").fill("not the password");
    await button(page, "Restore").click();
    await seen(page, /not an identity file/i);
    const utf16 = new Uint8Array(
      Uint16Array.from(`\ufeff${text.replaceAll("\n", "\r\n")}`, (char) => char.charCodeAt(0)).buffer,
    );
    await choose(page, "Backup file", utf16);
    await button(page, "Restore").click();
    await seen(page, "Wrong password");
    await checkScreen(page, "welcome-backup");
    await field(page, "Its password").fill(PASSWORD);
    await button(page, "Restore").click();
    await heading(page, "You are ready");
    const { name, fingerprint, details } = await ring.describe(gui.keyring);
    assert.deepEqual([name, fingerprint, details], ["ada", old.fingerprint, { name: "Ada Lovelace" }]);
  },

  async "makes an identity from words that are known to be on paper, and restores it from them"(browser) {
    await using gui = await startGui();
    const page = await openPage(browser, gui, { route: "welcome/create" });
    await fill(page, passwords("Password"));
    await page.getByText("More options").click();
    await field(page, "Make it from recovery words").check();
    await button(page, "Show the words").click();
    await heading(page, "Write these words down");
    const words = await page.locator(".welcome-words li").allTextContents();
    await checkScreen(page, "welcome-new-words");
    await button(page, "I have written them down").click();
    await fill(page, { "Word 4": words[3], "Word 13": "zzz", "Word 22": ` ${words[21].toUpperCase()}` });
    await button(page, "Create identity").click();
    await seen(page, "Word 13 is not right");
    await checkScreen(page, "welcome-check-words");
    await field(page, "Word 13").fill(words[12]);
    await button(page, "Create identity").click();
    await heading(page, "Prepare for a bad day");
    const { fingerprint } = await deriveIdentity(words.join(" "), pathAt(0));
    assert.deepEqual(ring.listIdentities(gui.keyring), [{ name: "me", fingerprint, current: true }]);

    await using other = await startGui();
    const second = await openPage(browser, other, { route: "welcome/words" });
    await fill(second, { "Recovery words": words.with(5, "zzz").join(" "), ...passwords("New password") });
    await button(second, "Restore").click();
    await seen(second, "word 6 is not in the word list");
    await field(second, "Recovery words").fill(words.join("\n"));
    await button(second, "Restore").click();
    await heading(second, "You are ready");
    assert.equal((await ring.describe(other.keyring)).fingerprint, fingerprint);
  },

  async "finds which of the words' identities is published, and takes back its details"(browser) {
    await using server = await startKeyServer();
    await using old = await startGui({ server: server.url });
    await using gui = await startGui({ server: server.url });
    const mnemonic = await generateMnemonic();
    const { fingerprint } = await ring.createDerivedIdentity(old.keyring, { mnemonic }, pathAt(2), {
      password: () => PASSWORD,
    });
    await ring.putDetail(old.keyring, { path: "name", value: "Ada" });
    await ring.publish(old.keyring);
    const page = await openPage(browser, gui, { route: "welcome/words" });
    await fill(page, { "Recovery words": mnemonic, ...passwords("New password") });
    await button(page, "Restore").click();
    await seen(page, "These words lead to identities that are in use");
    await checkScreen(page, "welcome-words");
    await button(page, "Restore").click();
    await heading(page, "You are ready");
    const profile = await ring.describe(gui.keyring);
    assert.deepEqual([profile.fingerprint, profile.details], [fingerprint, { name: "Ada" }]);
  },
});
