/** The Identities section in Chromium, with two users, over the real backend and key server. */
import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import encodeQR from "qr";
import * as ring from "../../keyring/mod.ts";
import { restore } from "../support/backup.ts";
import { user } from "../support/cli.ts";
import {
  checkScreen,
  downloaded,
  openPage,
  PASSWORD,
  saveBackup,
  startGui,
  unlockInPage,
} from "../support/gui.ts";
import {
  browserTests,
  button,
  choose,
  field,
  fill,
  heading,
  HOSTILE,
  HOSTILE_SHOWN,
  link,
  pick,
  row,
  seen,
  submit,
  tab,
} from "../support/gui-steps.ts";
import { startKeyServer } from "../support/key-server.ts";
import { keyringAt } from "../support/keyring.ts";
import { confirmLink, startSmtp } from "../support/smtp.ts";

const DAY = 24 * 3600_000;
const ADA = { name: "Ada Lovelace", email: "ada@example.org" };
const clipboard = (page) => page.evaluate(() => navigator.clipboard.readText());
const as = (gui, identity) => ({ ...gui.keyring, identity });

/** What `reader` sees of a contact after asking the key server. */
async function heard(reader, who) {
  await ring.refresh(reader.keyring);
  return await ring.describe(reader.keyring, who);
}

async function addDetail(page, kind, value, { hashed, path } = {}) {
  await button(page, "Add a detail").click();
  await field(page, "Kind of detail").selectOption(kind);
  if (path) await field(page, "What it is called").fill(path);
  await field(page, "Value").fill(value);
  if (hashed) await field(page, "Show only its hash").check();
}

/** Each node of the drawn tree, in order, with its place on the page. */
const drawnTree = (page) =>
  page.locator(".own-node").evaluateAll((nodes) =>
    nodes.map((node) => ({
      name: node.querySelector("strong, code").textContent,
      ...node.getBoundingClientRect().toJSON(),
    }))
  );

browserTests("Identities", {
  async "shares, publishes and verifies details, which another user then sees"(browser) {
    const smtp = await startSmtp();
    await using _smtp = { [Symbol.asyncDispose]: smtp.close };
    await using server = await startKeyServer({ smtp });
    assert.equal(server.env.DB_TYPE === "psql", Deno.env.get("EBP_TEST_DB") === "psql");
    await using ada = await startGui({ name: "ada", details: ADA, server: server.url });
    await using bob = await startGui({ name: "bob", server: server.url });
    const page = await openPage(browser, ada, { route: "identities" });

    await seen(page, "Only those you share it with");
    const groups = await page.locator(".own-print .fingerprint span").allTextContents();
    assert.deepEqual(groups, ada.fingerprint.match(/.{4}/g));
    const squares = (await page.getByRole("img", { name: /QR code/ }).locator("path").getAttribute("d"))
      .match(/\d+ \d+/g);
    const data = encodeQR(ada.fingerprint, "raw", { border: 4 });
    assert.deepEqual(squares, data.flatMap((line, y) => line.flatMap((dark, x) => dark ? `${x} ${y}` : [])));
    await button(page, "Copy fingerprint").click();
    assert.equal(await clipboard(page), ada.fingerprint);

    await button(page, "Share…").click();
    await field(page, "Include my details").uncheck();
    const bare = await downloaded(page, () => button(page, "Save as a file").click());
    await button(page, "Copy as text").click();
    assert.equal(await clipboard(page), bare.text);
    await checkScreen(page, "identity-share");
    await page.keyboard.press("Escape");
    await ring.importText(bob.keyring, bare.text, { name: "ada" });
    assert.deepEqual((await ring.describe(bob.keyring, "ada")).details, {});

    await addDetail(page, "custom", "@ada@example.social", { path: "mastodon" });
    assert.equal(await field(page, "Kind of detail").locator("option").first().textContent(), "custom");
    assert.equal(await field(page, "Also update the key server").count(), 0);
    await checkScreen(page, "identity-detail");
    await button(page, "Save").click();
    await unlockInPage(page);
    await row(page, "@ada@example.social").waitFor();
    assert.equal((await ring.presenceOf(ada.keyring)).published, false);

    await button(page, "Publish…").click();
    await checkScreen(page, "identity-publish");
    await submit(page, "Publish");
    await seen(page, "The server has all your changes");
    await button(page, "Verify email").click();
    await submit(page, "Send the link");
    await field(page, "Link from the mail").fill((await smtp.nextMail(ADA.email)).link);
    await checkScreen(page, "identity-verify");
    await button(page, "Confirm").click();
    await row(page, ADA.email).getByText("Server says verified").waitFor();
    await page.getByRole("dialog").waitFor({ state: "hidden" });
    // Green is for what this machine has proven, never for a server's word.
    assert.equal(await page.locator(".badge.good").count(), 0);

    await addDetail(page, "email", "Secret@example.org", { hashed: true });
    await seen(page, "You also show this detail in the clear");
    await submit(page, "Save");
    await button(page, "Verify email (hashed)").click();
    await field(page, "The address").fill("secret@example.org");
    await submit(page, "Send the link");
    await confirmLink((await smtp.nextMail("secret@example.org")).link);
    await page.evaluate(() => dispatchEvent(new Event("focus")));
    await heading(page, "Address verified");
    await submit(page, "Done");

    await button(page, "Change name").click();
    await field(page, "Value").fill("Ada King");
    await field(page, "Also update the key server").uncheck();
    await submit(page, "Save");
    await seen(page, "The server lacks some of your changes");
    await checkScreen(page, "identity");
    await button(page, "Remove mastodon").click();
    await submit(page, "Remove");
    const { "opaque::email": hash, ...details } = (await heard(bob, "ada")).details;
    assert.deepEqual(details, ADA);
    assert.match(hash, /^[0-9a-f]{64}$/);
    await button(page, "Publish changes…").click();
    await submit(page, "Publish");
    assert.equal((await heard(bob, "ada")).details.name, "Ada King");

    await server.close();
    await addDetail(page, "phone", "555 0100");
    await submit(page, "Save");
    await seen(page, "The change is saved here, but was not published");
    await button(page, "Try again").waitFor();
    await checkScreen(page, "identity-server-down");
  },

  async "links three levels, by the key server and by files, and ends a link"(browser) {
    await using server = await startKeyServer();
    await using ada = await startGui({ name: "ada", details: ADA, server: server.url });
    await using bob = await startGui({ name: "bob", server: server.url });
    await Promise.all([ada, bob].map((gui) => gui.unlock().then(() => ring.publish(gui.keyring))));
    await ada.meet(bob);
    const first = await openPage(browser, ada, { route: "identities/ada/links" });
    await seen(first, "no master and no children");
    await checkScreen(first, "links-none");

    async function propose(page, who, purpose, way) {
      await button(page, "Propose a link…").click();
      await pick(page, "Link with", who);
      await field(page, "Purpose (optional)").fill(purpose);
      await field(page, way).check();
    }
    await propose(first, "bob", HOSTILE, "By key server");
    await checkScreen(first, "links-propose");
    await submit(first, "Sign the proposal");
    const second = await openPage(browser, bob, { route: "identities/bob/links" });
    await row(second, HOSTILE_SHOWN).waitFor();
    await button(second, "Reject…").click();
    await seen(second.getByRole("dialog"), HOSTILE_SHOWN);
    await submit(second, "Reject");
    assert.deepEqual(await ring.listProposals(bob.keyring), []);
    await button(first, "Withdraw…").click();
    await submit(first, "Withdraw");
    assert.deepEqual(await ring.listProposals(ada.keyring), []);

    await propose(first, "bob", "Cold key", "By key server");
    await submit(first, "Sign the proposal");
    await seen(first, "You asked bob to be your child");
    await tab(second, "Profile");
    await link(second, "1 waiting").click();
    await seen(second, `Number ${(await ring.listProposals(bob.keyring))[0].serverId} on the key server`);
    await checkScreen(second, "links-proposal");
    await button(second, "Accept…").click();
    const terms = await second.locator("dialog dl").textContent();
    assert.match(
      terms,
      new RegExp(`^Master.*not a contact${ada.fingerprint}Childbob${bob.fingerprint}PurposeCold key`),
    );
    await checkScreen(second, "links-accept");
    await submit(second, "Sign and accept");

    // The laptop has no key server.
    await using laptop = await startGui({ name: "laptop" });
    await Promise.all([laptop.unlock(), bob.meet(laptop)]);
    await propose(second, "laptop", "Hot key", "As a file");
    await submit(second, "Sign the proposal");
    const proposal = await downloaded(second, () => button(second, "Save as a file").click());
    await checkScreen(second, "links-file");
    await second.keyboard.press("Escape");
    await choose(second, "A proposal or a link", proposal.text);
    await seen(second, 'This proposal is for "laptop" to accept');
    const third = await openPage(browser, laptop, { route: "identities/laptop/links" });
    await choose(third, "A proposal or a link", proposal.text);
    await submit(third, "Sign and accept");
    const finished = await downloaded(third, () => button(third, "Save as a file").click());
    await choose(second, "A proposal or a link", finished.text);
    await submit(second, "Check and add");

    await second.locator(".own-node").nth(2).waitFor();
    const [top, middle, low] = await drawnTree(second);
    assert.deepEqual([top.name.slice(0, 10), middle.name, low.name], [
      ada.fingerprint.slice(0, 10),
      "bob",
      "laptop",
    ]);
    assert.ok(
      top.bottom < middle.top && middle.bottom < low.top && top.left < middle.left && middle.left < low.left,
    );
    await checkScreen(second, "links-tree");

    // The proposer hears of the answer by coming back to the page.
    await first.evaluate(() => dispatchEvent(new Event("focus")));
    await button(first, "Unlink from bob").click();
    await checkScreen(first, "links-end");
    await submit(first, "End the link");
    await seen(first, "Link ended");
    await checkScreen(first, "links-ended");
    assert.equal(
      (await heard(bob, "bob")).links.find(({ context }) => context === "Cold key").state,
      "ended",
    );
  },

  async "switches, endorses, expires, changes the password and rotates"(browser) {
    await using server = await startKeyServer();
    await using ada = await startGui({ name: "ada", details: ADA, server: server.url });
    await using bob = await startGui({ name: "bob", server: server.url });
    await ring.publish(ada.keyring);
    await bob.meet(ada);
    await ada.unlock();
    const page = await openPage(browser, ada, { route: "identities" });

    await link(page, "Add an identity").click();
    await button(page, /^Create an identity/).click();
    await fill(page, {
      "Your name": "Ada at work",
      "Label on this device": "ada",
      "Password": PASSWORD,
      "Repeat the password": PASSWORD,
    });
    await button(page, "Create identity").click();
    await seen(page, 'There is already an identity named "ada"');
    await field(page, "Label on this device").fill("work");
    await button(page, "Create identity").click();
    await button(page, "Do this later").click();
    await button(page, "Not now").click();
    await link(page, "Go to my identity").click();
    await tab(page, "Links");
    for (const [self, other, badge] of [["work", "ada", "One way"], ["ada", "work", "Both ways"]]) {
      await link(page.getByRole("navigation", { name: "Your identities" }), self).click();
      await heading(page, self);
      await button(page, "Endorse…").click();
      await field(page, "This identity is also mine").click();
      if (self === "work") await checkScreen(page, "links-endorse");
      await pick(page, "This identity is also mine", other);
      await submit(page, "Endorse");
      await seen(page, badge);
    }
    await checkScreen(page, "links-endorsed");
    assert.equal(ring.selectedName(ada.keyring), "work");
    await button(page, "Use this identity").click();
    await button(page, "Use this identity").waitFor({ state: "hidden" });
    assert.equal(ring.selectedName(ada.keyring), "ada");
    await button(page, "Withdraw from work").click();
    await submit(page, "Withdraw");
    assert.deepEqual((await ring.describe(ada.keyring)).endorsements, []);

    await tab(page, "Safety");
    await button(page, "Set expiry…").click();
    await field(page, "Expires").selectOption("date");
    await field(page, "Last day").fill("2001-01-01");
    await button(page, "Save").click();
    await seen(page, "has already passed");
    await checkScreen(page, "safety-expiry");
    await field(page, "Last day").fill(new Date(Date.now() + 10 * DAY).toISOString().slice(0, 10));
    await submit(page, "Save");
    await seen(page, "This identity expires on");
    await checkScreen(page, "safety");
    await button(page, "Extend it…").click();
    await submit(page, "Save");
    await button(page, "Extend it…").waitFor({ state: "hidden" });
    assert.ok((await heard(bob, "ada")).expires > Date.now() + 700 * DAY);

    const next = "Quince cello 5 lagoon";
    await button(page, "Change password…").click();
    await fill(page, { "Current password": "wrong", "New password": next, "Repeat the password": next });
    await button(page, "Change password").click();
    await seen(page, "Wrong password");
    await checkScreen(page, "safety-password");
    await field(page, "Current password").fill(PASSWORD);
    await submit(page, "Change password");
    await button(page, "Lock").click();
    await button(page, "Unlock").waitFor();
    await assert.rejects(ada.unlock(), { code: "wrong-password" });
    const { identities } = await restore(keyringAt(), await saveBackup(page, next), next);
    assert.equal(identities[0].fingerprint, ada.fingerprint);
    await button(page, "Unlock").click();
    await unlockInPage(page, next);

    await button(page, "Rotate…").click();
    await field(page, "Also revoke the old identity").check();
    await checkScreen(page, "safety-rotate");
    await submit(page, "Move and revoke");
    await heading(page, "You now use ada-2");
    const certificate = await downloaded(
      page,
      () => button(page.getByRole("dialog"), "Save the certificate").click(),
    );
    await checkScreen(page, "safety-rotated");
    await submit(page, "Done");
    await row(page, ADA.email).waitFor();
    const [{ fingerprint }, old] = [await ring.describe(as(ada, "ada-2")), await heard(bob, "ada")];
    assert.equal(ring.readCertificate(certificate.text).fingerprint, fingerprint);
    assert.deepEqual([old.status, old.successors.map((each) => [each.fingerprint, each.basis])], ["revoked", [
      [fingerprint, "linked"],
    ]]);
  },

  async "revokes with the password or, when that is lost, with the certificate"(browser) {
    await using server = await startKeyServer();
    await using ada = await startGui({ name: "ada", server: server.url });
    await using bob = await startGui({ name: "bob", server: server.url });
    await Promise.all([ring.publish(ada.keyring), bob.meet(ada)]);
    const page = await openPage(browser, ada, { route: "identities/ada/safety" });
    await button(page, "Revoke…").click();
    await field(page, "Emergency certificate").check();
    await choose(page, "The certificate’s file", await ring.emergencyCertificate(bob.keyring));
    assert.equal(await button(page, "Revoke for good").isDisabled(), true);
    await field(page, "I understand that this cannot be undone").check();
    await button(page, "Revoke for good").click();
    await seen(page, 'This is not the emergency certificate of "ada"');
    await checkScreen(page, "safety-revoke");
    await choose(page, "The certificate’s file", await ring.emergencyCertificate(ada.keyring));
    await submit(page, "Revoke for good");
    await seen(page, "This identity is revoked");
    assert.equal((await heard(bob, "ada")).status, "revoked");
    await tab(page, "Profile");
    await seen(page, "The server shows it as revoked");
    await checkScreen(page, "identity-revoked");

    await button(page, "Make a successor…").click();
    await fill(page, { "New password": PASSWORD, "Repeat the password": PASSWORD });
    await submit(page, "Make new keys");
    await submit(page, "Done");
    assert.deepEqual((await heard(bob, "ada")).successors.map(({ basis }) => basis), ["claimed"]);

    await heading(page, "ada-2");
    await tab(page, "Safety");
    await button(page, "Revoke…").click();
    await field(page, "Reason (optional)").fill("Laptop stolen");
    await field(page, "I understand that this cannot be undone").check();
    await submit(page, "Revoke for good");
    await seen(page, "Reason: Laptop stolen");
    assert.equal((await ring.presenceOf(as(ada, "ada-2"))).behind, false);
    await button(page, "Remove…").click();
    await checkScreen(page, "safety-remove");
    await submit(page, "Remove");
    assert.deepEqual(ring.listIdentities(ada.keyring).map(({ name }) => name), ["ada"]);
  },

  async "shows the CLI's changes without a restart, and keeps markup and bidi controls as text"(browser) {
    await using gui = await startGui({ name: "a&amp;b 'x' #1 %41" });
    const [cli, page] = [user(gui.home), await openPage(browser, gui, { route: "identities" })];
    await seen(page, "No details.");
    const markup = '<img src=x onerror="document.title=1"><b>bold</b>';
    await cli.ok(["detail", "name", `${markup}\u202egpj.exe`]);
    await ring.putDetail(gui.keyring, { path: `<i>\u2066${"long".repeat(40)}`, value: "w".repeat(300) });
    await ring.putDetail(gui.keyring, { path: "opaque::phone", value: "555 0100" });
    await row(page, `${markup}\\u202egpj.exe`).waitFor();
    await row(page, "<i>\\u2066long").waitFor();
    await row(page, "Hashed").waitFor();
    await checkScreen(page, "identity-odd-text");
    await button(page, /^Remove <i>/).click();
    assert.equal(await page.locator("main img, main b, main i").count(), 0);
    assert.doesNotMatch(await page.locator("body").innerText(), /\p{Bidi_Control}/u);
    await page.keyboard.press("Escape");
    await tab(page, "Safety");
    await heading(page, gui.name);

    writeFileSync(join(gui.keyring.dir, "broken.identity.json"), "{");
    await link(page, "broken").click();
    await link(page, "Restore from a backup").waitFor();
    assert.ok(!(await page.locator("main").innerText()).includes(gui.home));
    await checkScreen(page, "identity-damaged");
    await button(page, "Remove…").click();
    await submit(page, "Remove");
    await heading(page, gui.name);
  },
});
