/** The Mail section in Chromium, over the real backend, Dovecot and an SMTP listener. */
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { basename } from "node:path";
import {
  encrypt,
  formatPayload,
  formatPublicIdentity,
  generateIdentity,
  seal,
  setDetail,
  sign,
} from "../../core/mod.ts";
import { importText, rotate, unlock } from "../../keyring/mod.ts";
import { hasBrowser, launchBrowser } from "../support/browser.ts";
import { hasDovecot } from "../support/dovecot.ts";
import { checkScreen, downloaded, openPage, PASSWORD, startGui, unlockInPage } from "../support/gui.ts";
import {
  addAccount,
  filesRevealing,
  filesUnder,
  MAIL_PASSWORD,
  realAccount,
  reveals,
  selfSigned,
  startProvider,
  until,
  usesRealAccounts,
} from "../support/mail.ts";
import { startLine } from "../support/imap-lines.ts";
import { startOAuth } from "../support/oauth.ts";

const MARKER = "zanzibarquokka";
const PIXEL =
  "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNk+M9QDwADhgGAWjR9awAAAABJRU5ErkJggg==";
const pageTest = (name, fn) => Deno.test({ name, ignore: !hasBrowser || !hasDovecot, fn });

const button = (page, name) => page.getByRole("button", { name, exact: true });
const link = (page, name) => page.getByRole("link", { name });
const field = (page, name) => page.getByLabel(name, { exact: true });
const seen = (page, text) => page.getByText(text).first().waitFor();
const folder = (page, name) => link(page.getByRole("navigation", { name: "Folders" }), name).click();

/** Autoconfig is off, so that nothing is looked up outside this machine. */
const startUser = (name, { email = `${name}@example.org`, env, ...options } = {}) =>
  startGui({ name, details: { email }, env: { MAIL_AUTOCONFIG: "off", ...env }, ...options });

async function fillServers(page, { imap, smtp }) {
  for (const [name, { host, port, security }] of [["Receiving (IMAP)", imap], ["Sending (SMTP)", smtp]]) {
    const group = page.getByRole("group", { name });
    await field(group, "Server").fill(` ${host} `);
    await field(group, "Port").fill(String(port));
    await field(group, "Security").selectOption(security);
  }
}

async function write(page, to, subject, text) {
  await button(page, "New message").click();
  await field(page, "To").fill(to);
  await page.keyboard.press("Enter");
  await field(page, "Subject").fill(subject);
  await field(page, "Message").fill(text);
}

async function sendToSome(page, provider) {
  provider.smtp.refuse = { "typo@example.org": 550 };
  await write(page, "carol@example.org; typo@example.org", "Party", "Bring a hat.");
  await page.getByRole("radio", { name: "Signed only" }).check();
  await button(page, "Send signed only").click();
  await seen(page, "The server refused typo@example.org: 550");
  await checkScreen(page, "mail-outbox");
}

pageTest("two people set up, write, read, reply, search and schedule", async (test) => {
  await using provider = await startProvider({ certificate: selfSigned() });
  const local = (address) => ({ address, password: MAIL_PASSWORD, settings: provider.settings(address) });
  const one = realAccount("ONE") ?? local("alice@example.org");
  const two = realAccount("TWO") ?? local("bob@example.org");
  // Real mailboxes still hold the mail of earlier runs.
  const tag = usesRealAccounts ? ` ${Date.now()}` : "";
  const [plans, tomorrow] = [`Harbour plans${tag}`, `Tomorrow${tag}`];
  const clock = { ahead: 0 };
  await using alice = await startUser("alice", { email: one.address, now: () => Date.now() + clock.ahead });
  await using bob = await startUser("bob", { email: two.address });
  await using browser = await launchBrowser();
  await alice.meet(bob);
  await bob.unlock();
  if (usesRealAccounts) {
    const settings = provider.settings(two.address, two.settings);
    await bob.call("mail/account/save", { settings, password: two.password });
  } else await addAccount(bob, provider);
  const [a, b] = [
    await openPage(browser, alice, { route: "mail" }),
    await openPage(browser, bob, { route: "mail" }),
  ];

  await test.step("an account is set up, and its self-signed certificate is pinned", async () => {
    await button(a, "Unlock mail").click();
    await unlockInPage(a);
    await link(a, "Add an account").waitFor();
    await checkScreen(a, "mail-empty");
    await link(a, "Add an account").click();
    await field(a, "E-mail address").fill(one.address);
    await field(a, "Provider").selectOption("proton");
    await checkScreen(a, "mail-address");
    await button(a, "Continue").click();
    await seen(a, "port 1143, STARTTLS");
    await checkScreen(a, "mail-preset");
    await button(a, "Change the servers").click();
    await fillServers(a, one.settings);
    await field(a, "Your name").fill("Alice Liddell");
    await field(a, "Mail password").fill(one.password);
    await a.getByText("More options").click();
    await field(a, "Put a copy of sent mail in Sent").check();
    await button(a, "Test and save").click();
    if (usesRealAccounts) return await seen(a, "The account is saved.");
    await seen(a, "Receiving does not work yet");
    assert.equal(provider.smtp.logins, 0);
    await checkScreen(a, "mail-certificate");
    await button(a, "Trust it for this account").click();
    await seen(a, "Sending works");
    await button(a, "Test and save").click();
    await seen(a, "This folder is empty");
  });

  await test.step("a draft survives a reload and a lock", async () => {
    await write(a, `${two.address}, nobody@example.org`, plans, `The word is ${MARKER}.`);
    await seen(a, "There is no key for nobody@example.org");
    await Promise.all([a.waitForResponse("**/mail/resolve"), button(a, "Look again").click()]);
    await seen(a, "There is no key for nobody@example.org");
    assert.equal(await button(a, "Send encrypted").count(), 0);
    await field(a, "Files to attach").setInputFiles({
      name: `${MARKER}.txt`,
      mimeType: "text/plain",
      buffer: Buffer.from("north"),
    });
    await seen(a, `${MARKER}.txt`);
    await button(a, "Cc, Bcc").click();
    await checkScreen(a, "mail-compose");
    await button(a, "Remove nobody@example.org").click();
    await seen(a, "Draft saved");
    await a.reload();
    assert.equal(await field(a, "Message").inputValue(), `The word is ${MARKER}.`);
    await field(a, "Message").fill(`The word is ${MARKER}.\nCome at noon.`);
    await alice.call("lock");
    await seen(a, "Your mail is locked");
    assert.ok(!(await a.content()).includes(MARKER));
    assert.deepEqual(filesRevealing(alice.home, MARKER), []);
    await button(a, "Unlock mail").click();
    await unlockInPage(a);
    await folder(a, "My drafts");
    await link(a, plans).waitFor();
    await checkScreen(a, "mail-drafts");
    await link(a, plans).click();
    assert.match(await field(a, "Message").inputValue(), /Come at noon/);
    await button(a, "Send encrypted").click();
    await seen(a, "Sent.");
  });

  await test.step("it arrives by itself, and its signer becomes a contact", async () => {
    await link(b, new RegExp(`Unread.*${plans}`)).click();
    await seen(b, "Encrypted, and signed by someone you don’t know");
    await seen(b, `The word is ${MARKER}.`);
    await checkScreen(b, "mail-stranger");
    const file = await downloaded(b, () => button(b, `Save ${MARKER}.txt`).click());
    assert.deepEqual([file.name, file.text], [`${MARKER}.txt`, "north"]);
    await button(b, "Add as a contact").click();
    await seen(b, `${one.address} is their address`);
    await seen(b, "Their own claim");
  });

  await test.step("a reply stays encrypted", async () => {
    await button(b, "Reply").click();
    await field(b, "Message").and(b.locator(":focus")).waitFor();
    await b.keyboard.type("I will be there.");
    await b.getByRole("radio", { name: "Plain" }).check();
    await checkScreen(b, "mail-plain");
    await button(b, "Send unprotected").click();
    await button(b.getByRole("dialog", { name: "Send this without encryption?" }), "Cancel").click();
    await b.getByRole("radio", { name: "Encrypted" }).check();
    await button(b, "Send encrypted").click();
    await link(a, `Re: ${plans}`).click();
    await seen(a, "Encrypted, and signed by bob");
    await seen(a, /I will be there\.\s+On .* wrote:\s+> The word is/);
    await checkScreen(a, "mail-reading");
    assert.equal(provider.smtp.mails.length, usesRealAccounts ? 0 : 2);
    assert.ok(provider.smtp.mails.every(({ raw }) => !reveals(raw, MARKER)));
    for (const dir of [provider.imap.mailDir, alice.home, bob.home]) {
      assert.deepEqual(filesRevealing(dir, MARKER), []);
    }
  });

  await test.step("search, flag and delete", async () => {
    const search = (text) => field(a, "Search all folders").fill(text).then(() => a.keyboard.press("Enter"));
    await seen(a, "2 messages in this conversation");
    await search(`${MARKER}${tag}`);
    await link(a, new RegExp(`^To: .*${plans}.*Sent`)).waitFor();
    await checkScreen(a, "mail-search");
    await search(`will there${tag}`);
    await seen(a, /^1 message$/);
    await button(a, "Flag").click();
    await a.getByRole("button", { name: "Flag", pressed: true }).waitFor();
    await button(a, "Delete").click();
    await link(a, new RegExp(`Re: ${plans}.*(Trash|Bin|Deleted)`)).waitFor();
    await folder(a, "Inbox");
    assert.equal(await field(a, "Search all folders").inputValue(), "");
  });

  await test.step("scheduled mail is overdue while locked, and goes on unlocking", async () => {
    await write(a, two.address, tomorrow, "Good morning.");
    await button(a, "Later…").click();
    await checkScreen(a, "mail-schedule");
    await button(a, "Schedule").click();
    await seen(a, "Scheduled for");
    if (!usesRealAccounts) await sendToSome(a, provider);

    await alice.call("lock");
    clock.ahead = 2 * 86_400_000;
    await seen(a, "Scheduled mail is overdue");
    await checkScreen(a, "mail-locked");
    assert.equal(provider.smtp.mails.length, usesRealAccounts ? 0 : 3);
    await button(a, "Unlock mail").click();
    await unlockInPage(a);
    await link(b, tomorrow).click();
    await seen(b, "Good morning.");
  });
  assert.deepEqual([...a.problems, ...b.problems], []);
});

pageTest("what strangers send runs no script, loads nothing unasked, and gains no trust", async () => {
  await using provider = await startProvider({ certificate: selfSigned() });
  const senders = ["Maya Okafor", "Library notices", "Jonas Weber", "Cycling club"];
  provider.imap.fill(
    "ann@example.org",
    60,
    (index) => `From: ${senders[index % 4]} <n@example.org>\r\nSubject: Note ${index}\r\n\r\nText\r\n`,
  );
  const html = `<style>@import url(https://pictures.test/a.css); h1 { color: rgb(0, 90, 160) }</style>
    <meta http-equiv="refresh" content="0;url=https://pictures.test/go"><link rel="stylesheet" href="https://pictures.test/b.css">
    <h1>Winter news</h1><script>document.write("ran")</script><p style="background: url('https://pictures.test/c.png')">Hello.</p>
    <img id="inline" src="cid:logo" width="40" onload="document.write('ran')"><img id="remote" src="https://pictures.test/d.png">
    <iframe src="https://pictures.test/e"></iframe><form action="https://pictures.test/f"><input></form>
    <a id="bad" href="javascript:alert(1)">One</a> <a id="good" href="https://pictures.test/g">Two</a>`;
  provider.imap.deliver(
    "ann@example.org",
    `From: "<img src=x>" <news@example.org>\r\nTo: ann@example.org\r\nSubject: <b>News</b>\r\nContent-Type: multipart/related; boundary=b\r\n\r\n` +
      `--b\r\nContent-Type: text/html\r\n\r\n${html}\r\n--b\r\nContent-Type: image/png\r\nContent-ID: <logo>\r\n` +
      `Content-Transfer-Encoding: base64\r\n\r\n${PIXEL}\r\n--b--\r\n`,
  );
  await using ann = await startUser("ann");
  await ann.unlock();
  await addAccount(ann, provider);
  await addAccount(ann, provider, { address: "work@example.org" });
  // Requests are answered below. Should one slip past, no name but localhost resolves.
  await using browser = await launchBrowser({
    args: ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost"],
  });
  const page = await openPage(browser, ann, { route: "mail" });
  const asked = new Set();
  await page.context().route("https://pictures.test/**", (route) => {
    asked.add(new URL(route.request().url()).pathname);
    return route.fulfill({ contentType: "image/png", body: Buffer.from(PIXEL, "base64") });
  });
  await link(page, /<b>News<\/b>/).waitFor();
  await checkScreen(page, "mail-inbox");
  await link(page, /<img src=x>.*<b>News<\/b>/).click();
  const body = page.frameLocator("iframe").frameLocator("iframe");
  await body.getByText("Winter news").waitFor();
  await seen(page, "Pictures from the web are blocked");
  assert.equal(
    await body.locator("script, iframe, form, input, link, meta, [onload], #bad[href], #remote[src]").count(),
    0,
  );
  assert.match(await body.locator("#inline").getAttribute("src"), /^data:image\/png/);
  assert.equal(await body.locator("#good").getAttribute("rel"), "noopener noreferrer");
  assert.doesNotMatch(
    await page.frameLocator("iframe").locator("iframe").getAttribute("sandbox"),
    /scripts|same-origin|forms|top/,
  );
  // Chromium reports the handler while the sanitizer parses it, in a document that runs nothing.
  const excuse = (pattern) => page.problems = page.problems.filter((each) => !pattern.test(each));
  excuse(/inline event handler .* blocked/);
  await checkScreen(page, "mail-html");
  assert.deepEqual([...asked], []);
  await button(page, "Load pictures").click();
  await until(() => asked.size === 2, "the pictures");
  assert.deepEqual([...asked].sort(), ["/c.png", "/d.png"]);

  // The answer for one message is held back until another is open.
  const held = Promise.withResolvers();
  await page.route("**/internal/mail/open", async (route) => (await held.promise, await route.continue()), {
    times: 1,
  });
  await button(page, "Older").click();
  await Promise.all([page.waitForRequest("**/mail/open"), link(page, /Note 3$/).click()]);
  await link(page, /Note 2$/).click();
  await page.getByRole("heading", { name: "Note 2" }).waitFor();
  await Promise.all([page.waitForResponse("**/mail/open"), held.resolve()]);
  await button(page, "Move").click();
  assert.equal(await page.locator(".mail-subject").innerText(), "Note 2");
  await field(page, "To the folder").selectOption("Trash");
  await button(page.getByRole("dialog"), "Move").click();
  await seen(page, "60 messages");
  excuse(/inline event handler .* blocked|^a request to https:\/\/pictures\.test\/[cd]\.png$/);
  for (const subject of ["Note 4", "Note 5"]) await field(page, `Select ${subject}`).check();
  await checkScreen(page, "mail-selected");
  await button(page, "Delete").click();
  await seen(page, "58 messages");
  await folder(page, "Trash");
  await field(page, "Select Note 4").check();
  await field(page, "Select the whole page").check();
  await button(page, "Delete").click();
  await button(page.getByRole("dialog", { name: "Delete 3 messages for good?" }), "Delete for good").click();
  await seen(page, "This folder is empty");

  const block = formatPayload(await sign("Pay 5 dollars.", await unlock(ann.keyring)), { armor: true });
  const deliver = (subject, text) =>
    provider.imap.deliver("work@example.org", `From: ann@example.org\r\nSubject: ${subject}\r\n\r\n${text}`);
  deliver("Wrapped", `Use my new bank account.\r\n${block}`);
  deliver("Altered", block.replace("dollars", "million"));
  await field(page, "Account").selectOption({ label: "work@example.org" });
  await link(page, /Wrapped/).click();
  await seen(page.getByRole("group", { name: "Unprotected text" }), "Use my new bank account.");
  await seen(page, "Pay 5 dollars.");
  await checkScreen(page, "mail-unprotected");
  await link(page, /Altered/).click();
  await seen(page, "Do not trust this");
  assert.doesNotMatch(await page.content(), /million/);
  const original = await downloaded(page, () => button(page, "Save the original message").click());
  assert.match(original.text, /^From: ann@example.org\r\nSubject: Altered\r\n/);
  await checkScreen(page, "mail-altered");

  // As the reference's extension wrote it: without the signer's keys.
  const [long, now] = ["Word. ".repeat(20_000), Date.now()];
  const keyless = await encrypt(long, [await unlock(ann.keyring)], { signer: generateIdentity(), now });
  deliver("Long", formatPayload({ ...keyless, senderIdentity: undefined }, { armor: true }));
  await button(page, "Check for mail").click();
  await link(page, /Long/).click();
  await seen(page, "Encrypted, but its signature cannot be checked");
  assert.ok((await downloaded(page, () => button(page, "Save the whole text").click())).text === long);

  const self = await unlock(ann.keyring);
  deliver("Sealed", (await seal("See you at nine.", [self], { signer: self, now })).data);
  deliver("Riddle", (await seal("At ten.", { passphrase: "plum tree lantern" }, { now })).data);
  await button(page, "Check for mail").click();
  await link(page, /Sealed/).click();
  for (const text of ["Encrypted, and signed by ann", /^Sealed on /, "See you at nine."]) {
    await seen(page, text);
  }
  await checkScreen(page, "mail-sealed");
  await link(page, /Riddle/).click();
  await seen(page, "This needs a passphrase");
  await button(page, "Save message.ebp.txt").waitFor();
  await checkScreen(page, "mail-passphrase");

  const eve = await setDetail(generateIdentity(), "email", "eve@example.org", now);
  await importText(ann.keyring, formatPublicIdentity(eve, { details: true }), { name: "eve" });
  const secret = formatPayload(await encrypt(MARKER, [await unlock(ann.keyring)], { now }), { armor: true });
  provider.imap.deliver("work@example.org", `From: eve@example.org\r\nSubject: Passed on\r\n\r\n${secret}`);
  await button(page, "Check for mail").click();
  await link(page, /Passed on/).click();
  await button(page, "Reply").click();
  await button(page, "Send encrypted").click();
  await seen(page.getByRole("dialog"), /eve@example.org.* could not read the message that you are answering/);
  await checkScreen(page, "mail-new-reader");
  assert.equal(provider.smtp.mails.length, 0);
  await button(page, "Send it to them").click();
  await seen(page, "Sent.");
  await field(page, "Account").selectOption({ label: "work@example.org" });

  await button(page, "New message").click();
  await page.reload();
  await seen(page, "That identity does not list work@example.org");
  await checkScreen(page, "mail-new");
});

pageTest("folders, conversations, reading offline and deleting the index", async () => {
  await using provider = await startProvider({ certificate: selfSigned() });
  const address = "ann@example.org";
  provider.imap.fill(
    address,
    6,
    (index) =>
      `From: ${index % 2 ? "Maya Okafor" : "Jonas Weber"} <n@example.org>\r\nMessage-ID: <${index}@x>\r\n` +
      (index > 3
        ? `Subject: Re: Picnic\r\nReferences: <3@x>`
        : `Subject: ${["Lost", "Invoice", "Picnic"][index - 1]}`) +
      `\r\n\r\nText ${index}.\r\n`,
  );
  provider.imap.chmod(address, "Lost", 0);
  await using line = await startLine(provider.imap.tlsPort);
  await using ann = await startUser("ann");
  await ann.unlock();
  await addAccount(ann, provider, {
    imap: { host: "127.0.0.1", port: line.port, security: "tls", user: address },
  });
  await using browser = await launchBrowser();
  const page = await openPage(browser, ann, { route: "mail" });
  const inDialog = (name) => button(page.getByRole("dialog"), name).click();
  await link(page, /The server cannot return this message/).waitFor();
  await button(page, "Show 3 earlier messages").waitFor();
  await link(page, /Re: Picnic/).click();
  await seen(page, "4 messages in this conversation");
  await button(page, "Show 3 earlier messages").click();
  await checkScreen(page, "mail-conversation");

  await button(page, "Edit folders").click();
  await inDialog("New folder");
  await field(page, "Name").fill("Büro");
  await inDialog("Create");
  await button(page, "Rename Büro").waitFor();
  await checkScreen(page, "mail-folders");
  await inDialog("Rename Büro");
  await field(page, "Name").fill("Счета");
  await field(page, "Inside").selectOption("INBOX");
  await inDialog("Rename");
  await inDialog("Done");
  await field(page, "Select Invoice").check();
  await button(page.getByRole("group", { name: "Selected messages" }), "Move").click();
  await field(page, "To the folder").selectOption("INBOX/Счета");
  await inDialog("Move");
  await seen(page, /^5 messages$/);
  await button(page, "Edit folders").click();
  await inDialog("Delete INBOX/Счета");
  await field(page, "Delete its 1 message for good").waitFor();
  assert.ok(await button(page, "Delete the folder").isDisabled());
  await checkScreen(page, "mail-folder-delete");
  await field(page, "Delete its 1 message for good").check();
  await inDialog("Delete the folder");
  await seen(page, "The folder is deleted.");
  await inDialog("Done");

  line.isDown = true;
  await folder(page, "Inbox");
  await ann.call("lock");
  await button(page, "Unlock mail").click();
  await unlockInPage(page);
  await seen(page, "This list may be out of date");
  await link(page, /Re: Picnic.*Saved/).click();
  await seen(page, "Text 6.");
  await checkScreen(page, "mail-offline");
  await field(page, "Search all folders").fill("picnic");
  await page.keyboard.press("Enter");
  await seen(page, "It cannot be brought up to date");
  await seen(page, /^4 messages$/);
  await checkScreen(page, "mail-search-partial");

  line.isDown = false;
  await button(page, "Search index").click();
  await seen(page, "1 message can be read offline");
  await checkScreen(page, "mail-index");
  await inDialog("Delete and turn off");
  await seen(page, "cannot see inside encrypted messages");
  assert.deepEqual(
    filesUnder(ann.home).filter((path) => /cache.mail/.test(path)).map((path) => basename(path)),
    ["off"],
  );
  assert.deepEqual(page.problems, []);
});

pageTest("signing in with OAuth, through to the inbox", async () => {
  await using oauth = await startOAuth("outlook");
  await using provider = await startProvider({ certificate: selfSigned(), oauth });
  await using ann = await startUser("ann", { env: oauth.env });
  await ann.unlock();
  await using browser = await launchBrowser();
  const page = await openPage(browser, ann);
  // However late the identity's address comes, the field has it from the start.
  await page.route(
    "**/internal/identities/profile",
    (route) => setTimeout(() => route.continue().catch(() => {}), 500),
  );
  await page.evaluate(() => location.hash = "#/mail/account/new");
  assert.equal(await field(page, "E-mail address").inputValue(), "ann@example.org");
  await page.unrouteAll({ behavior: "ignoreErrors" });
  await button(page, "Continue").click();
  await fillServers(page, provider.settings("ann@example.org"));
  await field(page, "Log in with").selectOption("outlook");
  await button(page, "Sign in with Microsoft").waitFor();
  await checkScreen(page, "mail-oauth");
  /** Every later click is slow if the other tab stays open. */
  async function signIn(name) {
    const [tab] = await Promise.all([page.context().waitForEvent("page"), button(page, name).click()]);
    await seen(tab, "You are signed in");
    await tab.close();
    await page.bringToFront();
    await seen(page, "Signed in with Microsoft");
  }
  await signIn("Sign in with Microsoft");
  await button(page, "Test").click();
  await button(page, "Trust it for this account").click();
  await seen(page, "Receiving works");
  await button(page, "Test and save").click();
  await seen(page, "This folder is empty");
  assert.match(provider.imap.log(), /method=XOAUTH2/);

  oauth.revokeAll();
  await ann.call("lock");
  await button(page, "Unlock mail").click();
  await unlockInPage(page);
  await seen(page, "The sign-in to this mail account has ended");
  await checkScreen(page, "mail-signed-out");
  await link(page, "Account settings").click();
  await signIn("Sign in again with Microsoft");
  await button(page, "Test and save").click();
  await seen(page, "This folder is empty");

  // After a rotation the page stays usable without the old password, and needs that only once.
  await rotate(ann.keyring, { name: "next", password: () => PASSWORD });
  await ann.call("lock");
  await button(page, "Unlock mail").click();
  await unlockInPage(page);
  await link(page, "Add an account").waitFor();
  await checkScreen(page, "mail-account-locked");
  await button(page.locator(".mail-accounts"), "Unlock").click();
  await unlockInPage(page);
  await seen(page, "This folder is empty");

  provider.smtp.refuse = { "typo@example.org": 550 };
  await write(page, "typo@example.org", "Stuck", "Hello.");
  await page.getByRole("radio", { name: "Plain" }).check();
  await button(page, "Send unprotected").click();
  await seen(page, "The server refused typo@example.org");
  await link(page, "Mail accounts").click();
  await link(page, "Add an account").waitFor();
  await checkScreen(page, "mail-accounts");
  await button(page, "Remove").click();
  await button(page.getByRole("dialog"), "Remove").click();
  await seen(page, "Private mail, same address");
  await link(page, "Open the outbox").click();
  await button(page, "Take back and edit").waitFor();
  await checkScreen(page, "mail-outbox-alone");
  await button(page, "Take back and edit").click();
  await until(async () => (await ann.call("mail/pulse")).outbox.length === 0, "the outbox to empty");
});
