/** The web app at a phone's size, by touch, with the command line on the other side. */
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { readFileSync } from "node:fs";
import { deriveIdentity, formatPayload } from "../../core/mod.ts";
import { collector } from "../../core/stream/mod.ts";
import * as ring from "../../keyring/mod.ts";
import { sourceOf } from "../support/backup.ts";
import { person, user } from "../support/cli.ts";
import { DAMAGE } from "../support/damage.ts";
import {
  browserTests,
  button,
  choose,
  field,
  fileOf,
  fill,
  heading,
  isShown,
  link,
  seen,
  tab,
  visit,
} from "../support/gui-steps.ts";
import { downloaded, PASSWORD } from "../support/gui.ts";
import { keyringAt, meet, owner, writeIn } from "../support/keyring.ts";
import { checkPhone, shared, standIns } from "../support/phone.ts";
import { openApp, PHONE, startWeb } from "../support/web.ts";

const PASSPHRASE = "Quince cello 5 lagoon thistle";
const env = { EBP_PASSPHRASE: PASSPHRASE };

async function openPhone(browser, web) {
  const context = await browser.newContext(PHONE);
  await context.addInitScript(standIns);
  const page = await openApp(context, web);
  return page;
}

/** Runs in the page: whatever the app has put in any of the browser's stores, beside its own code. */
async function stored() {
  const done = (request) => new Promise((resolve) => request.onsuccess = () => resolve(request.result));
  const paths = [];
  for (const { name } of await indexedDB.databases()) {
    const database = await done(indexedDB.open(name));
    for (const store of database.objectStoreNames) {
      paths.push(...await done(database.transaction(store).objectStore(store).getAllKeys()));
    }
    database.close();
  }
  return [...paths, ...Object.keys(localStorage), ...Object.keys(sessionStorage)];
}

/** Runs in the page. A notice replaces another and leaves by itself, so it cannot be measured from outside. */
function watchForNotice(text) {
  globalThis.noticeTop = new Promise(function look(resolve) {
    const notice = [...document.querySelectorAll(".notice")].find((each) => each.textContent === text);
    if (notice?.checkVisibility()) resolve(notice.getBoundingClientRect().top);
    else requestAnimationFrame(() => look(resolve));
  });
}

const mailOf = (body) => `From: ada@example.org\nSubject: Noon\nMIME-Version: 1.0\n\n${body}`;
const tap = (scope, name) => button(scope, name).tap();
const dialog = (page) => page.getByRole("dialog").last();
const give = (page, label, name, bytes) =>
  page.locator(`input[type=file][aria-label="${label}"]`).setInputFiles(fileOf(name, bytes));

/** Leaves what Open shows, and pastes this in its place. */
async function pasteAnew(page, text) {
  await visit(page, "Open");
  if (await button(page, "Close").count() > 0) await tap(page, "Close");
  await page.evaluate((text) => navigator.clipboard.writeText(text), text);
  await tap(page, "Paste");
}

async function nameSender(page, fingerprint) {
  await tap(page, /fingerprint…$/);
  await field(page, "The sender’s fingerprint").fill(fingerprint);
  await tap(dialog(page), "Check");
}

async function saveBackup(page) {
  await tap(page, "Save a backup");
  await field(page, "Password").fill(PASSWORD);
  return await downloaded(page, () => tap(dialog(page), "Save"));
}

async function enterPassphrase(page, verb) {
  await field(page, "Passphrase").fill(PASSPHRASE);
  await tap(page, verb);
}

browserTests("the web app on a phone", {
  async "a guest reads, answers and checks a fingerprint, and nothing is stored"(browser) {
    await using web = await startWeb();
    const [ada, eve] = await Promise.all([person("ada"), owner("eve")]);
    const keyring = keyringAt(ada.home);
    const passphrase = () => Promise.resolve(PASSPHRASE);
    ada.write("plan.pdf", "the plan");
    const [page, note] = await Promise.all([
      openPhone(browser, web),
      ada.ok(["seal", "--symmetric", "--armor"], { env, stdin: "Meet at noon." }),
      ada.ok(["seal", "plan.pdf", "--symmetric", "--sign", "-o", "plan.ebp"], { env }),
      ada.ok(["sign-file", "plan.pdf", "-o", "plan.sig"]),
    ]);
    await checkPhone(page, "first");
    await tap(page, /^Open something I was sent/);
    await heading(page, "Open");
    await checkPhone(page, "open");

    const mangled = ["a reply above the quoted block", "word breaks in long runs", "hyphens turned to dashes"]
      .reduce((text, how) => DAMAGE[how].apply(text), note.stdout);
    await pasteAnew(page, mangled);
    await field(page, "Passphrase").fill(`${PASSPHRASE} `);
    await tap(page, "Open it");
    await seen(page, /wrong passphrase/i);
    await seen(page, "It begins or ends with a space");
    await checkPhone(page, "passphrase");
    await enterPassphrase(page, "Open it");
    await seen(page, "Meet at noon.");
    await checkPhone(page, "read");

    await tap(page, "Answer");
    await field(page, "Message").fill("I will be there.");
    await checkPhone(page, "answer");
    await tap(page, "Encrypt");
    await seen(page, "Nothing has been sent yet");
    await checkPhone(page, "answered");
    const answer = await shared(page);
    assert.equal(answer.name, undefined);
    assert.equal((await ada.ok(["open"], { env, stdin: answer.text })).stdout, "I will be there.");

    await visit(page, "Open");
    await tap(page, "Close");
    await give(page, "File", "plan.ebp", readFileSync(ada.path("plan.ebp")));
    await enterPassphrase(page, "Decrypt");
    await seen(page, "Signed by someone you don’t know");
    await checkPhone(page, "stranger");
    await nameSender(page, `${ada.fingerprint.slice(0, -1)}b`);
    await seen(page, "it has a typing mistake");
    await checkPhone(page, "fingerprint");
    await tap(page, "Cancel");
    await nameSender(page, eve.fingerprint);
    await seen(page, "Do not trust this");
    assert.equal(await button(page, /^(Save|Answer|Decrypt it anyway)$/).count(), 0);
    await checkPhone(page, "mismatch");
    await nameSender(page, ada.fingerprint.toUpperCase().replace(/.{4}/g, "$& "));
    await seen(page, "This is the fingerprint that you gave");
    await checkPhone(page, "match");
    assert.equal((await downloaded(page, () => tap(page, "Save"))).text, "the plan");

    await tap(page, "Answer with a file");
    const photo = Buffer.from(crypto.getRandomValues(new Uint8Array(60_000)));
    await give(page, "File to encrypt", "photo.jpg", photo);
    await checkPhone(page, "answer-file");
    await tap(page, "Encrypt");
    await seen(page, "Sealed with your passphrase");
    await checkPhone(page, "answered-file");
    const sealed = await shared(page);
    ada.write(sealed.name, sealed.text);
    await ada.ok(["open", "photo.jpg.ebp.txt"], { env });
    assert.deepEqual(readFileSync(ada.path("photo.jpg")), photo);

    // A lock takes the passphrase from what was opened, and from an answer that has been begun.
    await visit(page, "Open");
    await tap(page, "Answer");
    assert.ok((await button(page, "Lock").boundingBox()).y > 640, "Lock is out of a thumb's reach");
    await page.evaluate(watchForNotice, "Locked.");
    await tap(page, "Lock");
    assert.ok(await page.evaluate(() => globalThis.noticeTop) < 50, "a notice covers the end of a form");
    await button(page, "Lock").waitFor({ state: "hidden" });
    assert.equal(await field(page, "Passphrase").inputValue(), "");
    await visit(page, "Open");
    await tap(page, "Decrypt");
    assert.equal(await field(page, "Passphrase").inputValue(), "");

    const signed = await ring.signMessage(keyring, "It was me.");
    const sealedText = await ring.sealText(keyring, "It was me.", { passphrase, sign: true });
    for (const text of [formatPayload(signed, { armor: true }), sealedText.armor, mailOf(sealedText.armor)]) {
      await pasteAnew(page, text);
      if (text.includes(sealedText.armor)) await enterPassphrase(page, "Open it");
      await nameSender(page, eve.fingerprint);
      await seen(page, "Do not trust this");
      assert.ok(!await isShown(page, "It was me."));
      await nameSender(page, ada.fingerprint);
      await seen(page, "This is the fingerprint that you gave");
      await seen(page, "It was me.");
    }
    await button(page, "Answer").waitFor();
    await checkPhone(page, "mail");
    await pasteAnew(page, ada.read("plan.sig"));
    await choose(page, "The signed file", "the plan");
    await nameSender(page, ada.fingerprint);
    await seen(page, "This is the fingerprint that you gave");
    await tap(page, "Check another file");
    await choose(page, "The signed file", "another plan");
    await seen(page, "Do not trust this");
    await pasteAnew(page, JSON.stringify({ ...JSON.parse(formatPayload(signed)), identity: undefined }));
    await seen(page, "It does not carry its signer’s key");
    await checkPhone(page, "no-key");

    const forAda = { recipients: [ada.fingerprint] };
    const [{ armor }, payload] = [
      await ring.sealText(keyring, "Hi", forAda),
      await ring.encryptMessage(keyring, "Hi", forAda),
    ];
    for (const text of [formatPayload(payload, { armor: true }), mailOf(armor), armor]) {
      await pasteAnew(page, text);
      await seen(page, "This is sealed to an identity, and there is none here");
    }
    await checkPhone(page, "not-for-a-guest");
    await visit(page, "Files");
    await field(page, "Decrypt").check();
    await choose(page, "File to decrypt", armor);
    await seen(page, "This is sealed to an identity, and there is none here");

    assert.ok(!await isShown(page, "No backup yet"));
    assert.equal(await page.evaluate(() => globalThis.asked), 0);
    assert.deepEqual(await page.evaluate(stored), []);
  },

  async "a new identity is pressed for a backup, which the command restores"(browser) {
    await using web = await startWeb();
    const page = await openPhone(browser, web);
    await tap(page, /^Create an identity/);
    await fill(page, {
      "Your name": "Ada Lovelace",
      "E-mail address": "ada@example.org",
      "Password": PASSWORD,
      "Repeat the password": PASSWORD,
    });
    await page.getByText("More options").tap();
    await checkPhone(page, "create");
    await field(page, "Make it from recovery words").check();
    await tap(page, "Show the words");
    await heading(page, "Write these words down");
    const words = await page.locator(".welcome-words li").allInnerTexts();
    await checkPhone(page, "words");
    // The phone's own Back leads to the form, and loses neither it nor the words.
    await page.goBack();
    await page.getByText("More options").tap();
    await field(page, "Make it from recovery words").uncheck();
    await page.goForward();
    await page.waitForURL(/#\/welcome\/create$/);
    await field(page, "Make it from recovery words").check();
    await tap(page, "Show the words");
    await heading(page, "Write these words down");
    assert.deepEqual(await page.locator(".welcome-words li").allInnerTexts(), words);
    await tap(page, "I have written them down");
    await fill(page, { "Word 4": words[3], "Word 13": words[12], "Word 22": words[21] });
    await tap(page, "Create identity");
    await heading(page, "Prepare for a bad day");
    await seen(page, "This browser may erase your keys");
    await page.waitForFunction(() => globalThis.asked === 1);
    assert.ok((await page.evaluate(stored)).includes("ada.identity.json"));
    await checkPhone(page, "keep");
    await tap(page, "Do this later");
    await checkPhone(page, "keep-doubt");
    await tap(page, "Back up first");

    // The browser may have asked, and the user may have said no.
    await saveBackup(page);
    await seen(dialog(page), "EBP cannot tell whether it arrived");
    await checkPhone(page, "backup-saved");
    await tap(dialog(page), "Close");
    assert.ok(!(await page.evaluate(stored)).includes("last-backup.json"), "it counted without evidence");

    await tap(page, "Share a backup");
    await field(page, "Password").fill(PASSWORD);
    await checkPhone(page, "backup-password");
    await tap(dialog(page), "Continue");
    // Closing the sheet hands nothing over, and nor does a tap that is too long ago.
    await page.evaluate(() => globalThis.closes = true);
    await tap(page, "Share");
    await page.waitForFunction(() => !globalThis.closes);
    await page.evaluate(() => globalThis.isLate = true);
    await tap(page, "Share");
    await seen(page, "Press Share again");
    assert.equal(await button(page, "Check the copy…").count(), 0);
    const copy = await shared(page);
    assert.match(copy.name, /^ada-.*\.backup\.ebp\.txt$/);
    await choose(page, "The copy", copy.text.slice(0, -200) + copy.text.slice(-100));
    await dialog(page).getByRole("alert").waitFor();
    await checkPhone(page, "backup-shared");
    assert.ok(await isShown(page, "Do this later"), "it counted without evidence");
    await choose(page, "The copy", copy.text.replaceAll("\n", "\r\n"));
    await seen(page, "That copy is whole");
    await tap(page, "Done");
    await button(page, "Continue").waitFor();
    const saved = await saveBackup(page);
    await choose(page, "The copy", copy.text);
    await seen(page, "This is not the backup that was just made");
    await choose(page, "The copy", saved.bytes);
    await tap(page, "Done");
    const { fingerprint } = await deriveIdentity(words.join(" "), "m/ebp'/dilithium'/0'/0/0");
    await Promise.all([copy.text, saved.bytes].map(async (backup) => {
      const laptop = user();
      await laptop.ok(["restore", laptop.write("backup", backup)]);
      assert.equal((await ring.describe(keyringAt(laptop.home))).fingerprint, fingerprint);
    }));

    await tap(page, "Continue");
    await heading(page, "Publish your identity?");
    await checkPhone(page, "publish");
    await tap(page, "Not now");
    await heading(page, "You are ready");
    await checkPhone(page, "ready");
    await tap(page, /^Share your public identity/);
    const card = await shared(page);
    await checkPhone(page, "share-identity");
    const bob = keyringAt();
    await ring.importText(bob, card.text, { name: "ada" });
    assert.deepEqual([card.name, (await ring.describe(bob, "ada")).fingerprint], [
      "ada.public.txt",
      fingerprint,
    ]);
    await tap(page, "Close");
    await link(page, "Go to my identity").tap();
    await visit(page, "Settings");
    await checkPhone(page, "settings-refused");
    await page.evaluate(() => globalThis.grants = true);
    await tap(page, "Ask again");
    await seen(page, "The browser has promised to keep them");

    // What was shared as text restores here too.
    await page.evaluate(() => location.hash = "#/welcome/backup");
    await choose(page, "Backup file", copy.text);
    await field(page, "Its password").fill(PASSWORD);
    await tap(page, "Restore");
    await seen(page, "Already here");

    const other = await openPhone(browser, web);
    await other.evaluate(() => globalThis.grants = true);
    await tap(other, /^Restore from recovery words/);
    // As a phone's keyboard may write them.
    const typed = `${words.join(" ").replace(/^./, (first) => first.toUpperCase())} `;
    await fill(other, { "Recovery words": typed, "New password": PASSWORD, "Repeat the password": PASSWORD });
    await checkPhone(other, "restore-words");
    await tap(other, "Restore");
    await seen(other, fingerprint);
    await link(other, "Go to my identity").tap();
    await visit(other, "Settings");
    await seen(other, "The browser has promised to keep them");
    assert.ok(!await isShown(other, "may erase"));
    await checkPhone(other, "settings-granted");
  },

  async "a desktop's backup is restored, and each screen serves one thumb"(browser) {
    await using web = await startWeb();
    const [ada, bob] = await Promise.all([person("ada"), owner("bob")]);
    const desktop = keyringAt(ada.home);
    await meet(bob, desktop);
    await meet(desktop, bob, "ada");
    await ring.putDetail(desktop, { path: "email", value: "ada@example.org" });
    await ring.createIdentity(desktop, { name: "work", password: () => PASSWORD });
    await ring.useIdentity(desktop, "ada");
    writeIn(desktop, "mail-client/accounts/a1.json", await ring.sealForSelf(desktop, "account"));
    writeIn(desktop, "gui/pairings.json", "{}");
    const [page] = await Promise.all([openPhone(browser, web), ada.ok(["backup", "--all", "-o", "all.ebp"])]);
    await tap(page, /^Restore from a backup/);
    await choose(page, "Backup file", readFileSync(ada.path("all.ebp")));
    await field(page, "Its password").fill(PASSWORD);
    await checkPhone(page, "restore");
    await tap(page, "Restore");
    await heading(page, "Backup restored");
    await seen(page, "Not used here: 1 mail account");
    await seen(page, "This browser may erase your keys");
    await checkPhone(page, "restored");
    await tap(page, "Continue");

    /** Looks at the screen, and at the dialog of each of these buttons. */
    async function tour(name, ...buttons) {
      await button(page, buttons[0]).first().waitFor();
      await checkPhone(page, name);
      for (const each of buttons) {
        await button(page, each).first().tap();
        await dialog(page).waitFor();
        await checkPhone(page, `${name}-${each.toLowerCase().match(/\w+/g).join("-")}`);
        await tap(dialog(page), "Close");
      }
    }
    await tour("identity", "Show in person…", "Unlock");

    // With text at twice the size, and held sideways, everything is still within reach.
    const devtools = await page.context().newCDPSession(page);
    const textSize = (standard) => devtools.send("Page.setFontSizes", { fontSizes: { standard } });
    await textSize(32);
    await page.waitForFunction(() => getComputedStyle(document.documentElement).fontSize === "32px");
    const overflowing = (all) =>
      all.filter((each) => each.getBoundingClientRect().right > 360).map((each) => each.outerHTML);
    assert.deepEqual(await page.locator("a, button, .fingerprint span").evaluateAll(overflowing), []);
    const group = await page.locator(".fingerprint span").first().boundingBox();
    assert.ok(group.width > group.height, "the fingerprint reads downwards");
    await textSize(16);
    await page.setViewportSize({ width: 844, height: 340 });
    await button(page, "Unlock").tap({ trial: true, timeout: 10_000 });
    await page.setViewportSize(PHONE.viewport);

    await tab(page, "Links");
    await tour("links", "Endorse…", "Propose a link…");
    await tab(page, "Safety");
    await tour("safety", "Change password…", "Set expiry…", "Rotate…", "Revoke…", "Remove…");

    // A keyboard covers the page without resizing it, and only the visual viewport tells.
    await tap(page, "Change password…");
    await field(page, "Repeat the password").focus();
    await page.evaluate(() => {
      Object.defineProperty(visualViewport, "height", { value: 340, configurable: true });
      visualViewport.dispatchEvent(new Event("resize"));
    });
    for (const each of [dialog(page), field(page, "Repeat the password")]) {
      const { y, height } = await each.boundingBox();
      assert.ok(y >= 0 && y + height <= 340, `${each} is from ${y} to ${y + height}`);
    }
    await page.evaluate(() => delete visualViewport.height);
    await tap(dialog(page), "Close");

    await visit(page, "Contacts");
    await link(page, /bob/).waitFor();
    await tour("contacts", "Add a contact");
    await link(page, /bob/).tap();
    await tour("contact", "Check it…", "Rename…", "Remove…");

    await visit(page, "Write");
    await field(page, "To").tap();
    await page.getByRole("option", { name: /bob/ }).waitFor();
    await checkPhone(page, "write-pick");
    await page.getByRole("option", { name: /bob/ }).tap();
    await field(page, "Message").fill("From my phone.");
    await checkPhone(page, "write");
    await tap(page, "Encrypt and sign");
    await field(dialog(page), "Password").fill(PASSWORD);
    await tap(dialog(page), "Unlock");
    const message = await shared(page);
    const { content, verdict } = await ring.openMessage(bob, message.text);
    assert.deepEqual([message.name, content.text, verdict.status], ["message.txt", "From my phone.", "good"]);

    await visit(page, "Files");
    await checkPhone(page, "files");
    await field(page, "Sign").check();
    await give(page, "File to sign", "plan.pdf", "the plan");
    await tap(page, "Sign");
    const signature = await shared(page);
    await checkPhone(page, "signed");
    ada.write("plan.pdf", "the plan");
    await ada.ok(["verify-file", "plan.pdf", "--signature", ada.write(signature.name, signature.text)]);

    // The attachment of sealed mail is read here, though the app has no mail client.
    const mail = "From: bob@example.org\r\nSubject: Lunch\r\n\r\nAt noon?\r\n";
    const attachment = collector();
    await ring.sealTo(bob, { ...sourceOf(mail), kind: "mail" }, {
      recipients: ["ada"],
      open: () => ring.destinationOfSink(attachment),
    });
    await visit(page, "Open");
    await give(page, "File", "message.ebp", attachment.bytes());
    await seen(page, "At noon?");
    await checkPhone(page, "sealed-mail");
  },
});
