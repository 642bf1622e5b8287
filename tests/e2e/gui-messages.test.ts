/** Write and Open in Chromium, between users who each have a real backend. */
import assert from "node:assert/strict";
import { formatPayload } from "../../core/mod.ts";
import * as ring from "../../keyring/mod.ts";
import { changeOneByte, DAMAGE } from "../support/damage.ts";
import { checkScreen, downloaded, openPage, PASSWORD, startGui, unlockInPage } from "../support/gui.ts";
import {
  browserTest,
  button,
  drop,
  field,
  fileOf,
  HOSTILE,
  HOSTILE_SHOWN,
  isShown,
  paste,
  pick,
  seen,
  tabTo,
  visit,
} from "../support/gui-steps.ts";
import { startKeyServer } from "../support/key-server.ts";

const TEXT = "Meet me at the harbour at noon.\n\nBring the “blue” folder — and don’t be late. 🙂";

const armored = async (payload) => formatPayload(await payload, { armor: true });
const messageOn = (page) => page.getByRole("region", { name: "The message" }).innerText();
const finished = (page) => page.getByLabel(/^The finished/).inputValue();

async function open(page, input) {
  if (await button(page, "Close").count()) await button(page, "Close").click();
  if (typeof input !== "string") return await drop(page, fileOf("saved.txt", input));
  await page.getByRole("textbox").selectText();
  await paste(page, input);
}

browserTest("Write and Open", async (step, browser) => {
  await using server = await startKeyServer();
  const start = (name, details) => startGui({ name, details, server: server.url });
  await using alice = await start("alice", { email: "alice@example.org" });
  await using bob = await start("bob", { email: "bob@example.org" });
  await using carol = await start("carol", { name: "Carol Reyes", email: "carol@example.org" });
  await Promise.all([alice.meet(bob), bob.meet(alice), ring.publish(carol.keyring)]);
  const writer = await openPage(browser, alice, { route: "write" });
  const reader = await openPage(browser, bob, { route: "open" });
  let sent;

  await step("typed text outlasts another section and a cancelled unlock", async () => {
    await field(writer, "Message").fill(TEXT);
    await button(writer, "Encrypt and sign").click();
    await seen(writer, "Choose who can read it.");
    await field(writer, "To").click();
    await checkScreen(writer, "write-picking");
    await pick(writer, "To", "bob");
    await visit(writer, "Contacts");
    await visit(writer, "Write");
    await button(writer, "Encrypt and sign").click();
    await button(writer.getByRole("dialog"), "Cancel").click();
    assert.equal(await field(writer, "Message").inputValue(), TEXT);
    await button(writer, "Remove bob").waitFor();
  });

  await step("by keyboard alone, it goes to a contact and to someone from the key server", async () => {
    await tabTo(writer, field(writer, "To"));
    await writer.keyboard.type("carol@");
    assert.equal(await field(writer, "To").evaluate((box) => box.form.checkValidity()), false);
    await writer.keyboard.press("Enter");
    for (const name of [/Carol Reyes/, "Add to contacts"]) {
      await tabTo(writer, writer.getByRole("dialog").getByRole("button", { name }));
      await writer.keyboard.press("Enter");
    }
    await button(writer, "Remove Carol Reyes").waitFor();
    await checkScreen(writer, "write");
    await tabTo(writer, button(writer, "Encrypt and sign"));
    await writer.keyboard.press("Enter");
    await unlockInPage(writer);
    await seen(writer, /^Sealed for (bob, Carol Reyes|Carol Reyes, bob) and you$/);
    await writer.keyboard.press("Tab");
    await writer.keyboard.press("Enter");
    await seen(writer, "Copied.");
    sent = await writer.evaluate(() => navigator.clipboard.readText());
    await checkScreen(writer, "write-done");
    const saved = await downloaded(writer, () => button(writer, "Download").click());
    assert.deepEqual([saved.name, saved.text.trim()], ["message.asc", sent.trim()]);
    for (const each of [alice, carol]) {
      const opened = await ring.openMessage(each.keyring, sent, { allow: ["unknown-signer"] });
      assert.equal(opened.content.text, TEXT);
    }
  });

  await step("the reader sees it with its verdict and whom it was bound to, until a lock", async () => {
    await checkScreen(reader, "open-empty");
    await open(reader, sent);
    await button(reader.getByRole("dialog"), "Cancel").click();
    await checkScreen(reader, "open-locked");
    await button(reader, "Unlock and read").click();
    await unlockInPage(reader);
    assert.equal(await messageOn(reader), TEXT);
    await seen(reader, "Signed by alice");
    await seen(reader, /^Encrypted and signed for .*you\.$/);
    await reader.getByTitle(carol.fingerprint).waitFor();
    await seen(reader, "Their own claim");
    await checkScreen(reader, "open-message");
    await button(reader, "Lock").click();
    await seen(reader, "Unlock to read this");
    assert.doesNotMatch(await reader.content(), /harbour/);
    await button(reader, "Unlock and read").click();
    await unlockInPage(reader);
    await button(reader, "Reply").click();
    await button(reader, "Remove alice").waitFor();
    await visit(reader, "Open");
  });

  await step("quoted, re-wrapped and UTF-16 copies open; cut and altered ones say why not", async () => {
    for (const name of ["lines cut at 72 columns", "UTF-16LE with a BOM", "a reply above the quoted block"]) {
      await open(reader, DAMAGE[name].apply(sent));
      assert.equal(await messageOn(reader), TEXT, name);
    }
    await seen(reader, "This was quoted");
    await seen(reader, "The text around it is not protected");
    await open(reader, DAMAGE["partly copied"].apply(sent));
    await seen(reader, /cut off/);
    await checkScreen(reader, "open-error");
    const signed = await armored(ring.signMessage(alice.keyring, "Pay 100"));
    await open(reader, changeOneByte(signed.replace(/"identity"[^]*\}(?=\s*\})/, '"x":0')));
    await seen(reader, "Do not trust this");
    assert.equal(await isShown(reader, "Pay 100"), false);
    assert.equal(await button(reader, "Read it anyway").count(), 0);
    await checkScreen(reader, "open-bad");
    await open(reader, await armored(ring.encryptMessage(alice.keyring, "x", { recipients: ["alice"] })));
    await seen(reader, /not for your key/);
  });

  await step(
    "without a signature it names no author, and says that anyone could have written it",
    async () => {
      await button(writer, "Edit").click();
      await writer.getByLabel("Encrypt only").check();
      await button(writer, "Encrypt").click();
      await seen(writer, /^Sealed for (bob and Carol Reyes|Carol Reyes and bob)$/);
      await open(reader, await finished(writer));
      await seen(reader, "Anyone could have written this.");
      assert.equal(await messageOn(reader), TEXT);
    },
  );

  await step("only the text that was shown is signed, with what is invisible in it written out", async () => {
    const sign = { identity: "alice", confirmed: "0".repeat(64) };
    await assert.rejects(
      alice.call("messages/write", { text: TEXT, sign }),
      /not the one that was confirmed/,
    );
    await button(writer, "New message").click();
    await writer.getByLabel("Sign only").check();
    await field(writer, "Message").fill(HOSTILE);
    await button(writer, "Sign").click();
    await seen(writer.getByRole("dialog"), HOSTILE_SHOWN);
    await checkScreen(writer, "write-review");
    await button(writer.getByRole("dialog"), "Sign").click();
    await open(reader, await finished(writer));
    assert.equal(await messageOn(reader), HOSTILE_SHOWN);
    await seen(reader, "Not encrypted");
    assert.equal((await downloaded(reader, () => button(reader, "Save text").click())).text, HOSTILE);
  });

  await step("a separate signature is checked against its text", async () => {
    await button(writer, "Edit").click();
    await field(writer, "Message").fill("I agree.");
    await writer.getByText("More options").click();
    await writer.getByLabel("Make a separate signature").check();
    await button(writer, "Sign").click();
    await open(reader, await finished(writer));
    await field(reader, "The text that was signed").fill("I disagree.");
    await checkScreen(reader, "open-signature");
    await button(reader, "Check").click();
    await seen(reader, /made for a different text/);
    await button(reader, "Try another text").click();
    await field(reader, "File with the text").setInputFiles(fileOf("a.txt", "I agree.\r\n"));
    await seen(reader, "Signed by alice");
    await seen(reader, "without the space around it");
  });

  await step(
    "a stranger's message is withheld until asked for, and good once they are a contact",
    async () => {
      await open(reader, await armored(ring.signMessage(carol.keyring, "It’s me, Carol.")));
      await seen(reader, "Signed by someone you don’t know");
      assert.equal(await isShown(reader, "It’s me"), false);
      await checkScreen(reader, "open-stranger");
      await button(reader, "Read it anyway").click();
      assert.equal(await messageOn(reader), "It’s me, Carol.");
      await button(reader, "Add as a contact…").click();
      await field(reader, "Name in your contacts").fill("carol");
      await reader.keyboard.press("Enter");
      await seen(reader, "Signed by carol");
      await seen(reader, "No e-mail address is known for them.");
      assert.equal(await isShown(reader, "Confirmed by you"), false);
    },
  );

  await step("a proposal is accepted, and the finished link is recorded by the other side", async () => {
    const { file } = await ring.proposeLink(alice.keyring, "bob", { role: "master", context: HOSTILE });
    await open(reader, file);
    await seen(reader, HOSTILE_SHOWN);
    await checkScreen(reader, "open-proposal");
    await button(reader, "Accept and sign").click();
    const { bytes } = await downloaded(reader, () => button(reader, "Save the certificate").click());
    await button(writer, "Lock").click();
    await button(writer, "Edit").waitFor({ state: "hidden" });
    await visit(writer, "Open");
    await open(writer, bytes);
    await button(writer, "Check and record it").click();
    await seen(writer, "This link is recorded");
    assert.deepEqual((await ring.describe(alice.keyring, "bob")).links.map(({ state }) => state), ["active"]);
  });

  await step("a backup is restored, and one's own emergency certificate does nothing unasked", async () => {
    await open(writer, await ring.emergencyCertificate(alice.keyring));
    await seen(writer, "is for your own identity");
    await checkScreen(writer, "open-emergency");
    assert.equal((await ring.describe(alice.keyring)).status, "active");
    await open(writer, (await ring.backUpIdentity(carol.keyring)).text);
    await field(writer, "The backup’s password").fill(PASSWORD);
    await checkScreen(writer, "open-backup");
    await button(writer, "Restore it here").click();
    await seen(writer, "This identity is on this device, as carol");
    assert.equal((await ring.describe(alice.keyring)).fingerprint, carol.fingerprint);
  });

  await step("a revocation is recorded and published, and then withholds what that key signed", async () => {
    const signed = await armored(ring.signMessage(carol.keyring, "Old news"));
    const certificate = await ring.emergencyCertificate(carol.keyring);
    await open(reader, certificate);
    await button(reader, "Record the revocation").click();
    await button(reader, "Publish on the key server…").click();
    await button(reader, "Publish").click();
    await seen(reader, "The key server has the revocation.");
    await ring.refresh(carol.keyring);
    assert.equal((await ring.describe(carol.keyring)).status, "revoked");
    await open(reader, signed);
    await seen(reader, "Signed by a revoked identity");
    assert.equal(await isShown(reader, "Old news"), false);
    await checkScreen(reader, "open-revoked");
    await button(reader, "Read it anyway").click();
    assert.equal(await messageOn(reader), "Old news");

    await open(writer, certificate);
    await button(writer, "Revoke it now…").click();
    await checkScreen(writer, "open-revoke");
    await button(writer, "Revoke").click();
    await seen(writer, "The revocation of carol is recorded");
    assert.equal((await ring.describe(alice.keyring)).status, "revoked");
  });

  await step("someone without an identity adds a contact from Write, and encrypts for them", async () => {
    await using guest = await startGui();
    const page = await openPage(browser, guest, { route: "write" });
    await field(page, "Message").fill(TEXT);
    await field(page, "To").click();
    await page.getByRole("option", { name: "Add a contact…" }).click();
    await field(page, "Their public identity").waitFor();
    await paste(page, await ring.exportPublic(bob.keyring, { details: true }));
    await button(page, "Add to contacts").click();
    await button(page, "Remove bob").waitFor();
    await checkScreen(page, "write-guest");
    await button(page, "Encrypt").click();
    assert.equal((await ring.openMessage(bob.keyring, await finished(page))).content.text, TEXT);
    await page.close();
  });
});
