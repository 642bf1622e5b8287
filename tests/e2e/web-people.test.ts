/** The web app and other people: in person through a fake camera, and by key server, domain and ENS. */
import assert from "node:assert/strict";
import { createHash, X509Certificate } from "node:crypto";
import { join } from "node:path";
import { formatPayload } from "../../core/mod.ts";
import { WELL_KNOWN, wellKnownHash } from "../../core/names/mod.ts";
import * as ring from "../../keyring/mod.ts";
import { hasBrowser, launchBrowser } from "../support/browser.ts";
import { tempDir } from "../support/cli.ts";
import { startEns } from "../support/ens.ts";
import {
  button,
  drop,
  field,
  fileOf,
  fill,
  heading,
  isShown,
  paste,
  row,
  seen,
  submit,
  tab,
} from "../support/gui-steps.ts";
import { openPage, startGui } from "../support/gui.ts";
import { startKeyServer } from "../support/key-server.ts";
import { owner } from "../support/keyring.ts";
import { codeOf, jpegOf, photograph, pictureIn, writeVideo } from "../support/lens.ts";
import { startSmtp } from "../support/smtp.ts";
import { hasTls, testCertificate } from "../support/tls.ts";
import { checkScreen, openApp, PASSWORD, PHONE, startWeb, unlockInPage } from "../support/web.ts";

const ignore = !hasBrowser || !hasTls;
const go = (page, route) => page.evaluate((route) => location.hash = `#/${route}`, route);

/** Headless Chromium never hides a page. */
const setHidden = (page, value) =>
  page.evaluate((value) => {
    Object.defineProperty(document, "hidden", { value, configurable: true });
    document.dispatchEvent(new Event("visibilitychange"));
    if (!value) dispatchEvent(new Event("focus"));
  }, value);

async function createAda(page) {
  await go(page, "welcome");
  await button(page, /^Create an identity/).click();
  await fill(page, { "Your name": "Ada", "E-mail address": "ada@example.org" });
  await fill(page, { "Password": PASSWORD, "Repeat the password": PASSWORD });
  await page.keyboard.press("Enter");
  await heading(page, "Prepare for a bad day");
}

async function person(name, details = {}) {
  const keyring = await owner(name);
  for (const [path, value] of Object.entries({ name, ...details })) {
    await ring.putDetail(keyring, { path, value });
  }
  return keyring;
}

async function framesOf(keyring) {
  const { contact, hybrid } = await ring.ownFrames(keyring, { details: true });
  return [...contact, hybrid];
}

/** Steps through the open dialog's seven codes, and gives a screenshot of each. */
async function screenshotsOf(page) {
  await page.emulateMedia({ colorScheme: "dark" });
  await page.getByRole("img", { name: "Code 1 of 7" }).waitFor();
  const shots = [];
  while (shots.length < 7) {
    shots.push(await page.screenshot());
    await button(page, "Next code").dispatchEvent("click");
    await page.getByRole("img", { name: `Code ${shots.length % 7 + 1} of 7` }).waitFor();
  }
  return shots;
}

Deno.test({ name: "Two phones meet", ignore }, async (t) => {
  const video = join(tempDir(), "camera.y4m");
  const film = (pictures) => writeVideo(video, pictures);
  const aimedAt = (text, view) => photograph(codeOf(text), view);
  film([aimedAt("https://example.org/menu")]);
  await using browser = await launchBrowser({
    args: [
      "--use-fake-device-for-media-stream",
      "--use-fake-ui-for-media-stream",
      `--use-file-for-fake-video-capture=${video}`,
    ],
  });
  await using web = await startWeb();
  await using bob = await startGui({ name: "bob", details: { name: "Bob Müller" } });
  const [carol, dan] = await Promise.all([person("Carol"), person("Dan")]);
  const phone = { ...PHONE, deviceScaleFactor: 2, colorScheme: "dark", reducedMotion: "reduce" };
  const [ada, his] = [await openApp(browser, web, phone), await openPage(browser, bob, phone)];
  await createAda(ada);
  await ada.evaluate(() => {
    const { mediaDevices } = navigator, open = mediaDevices.getUserMedia.bind(mediaDevices);
    globalThis.streams = [];
    mediaDevices.getUserMedia = async (wishes) => {
      globalThis.wishes = wishes;
      return streams[streams.push(await open(wishes)) - 1];
    };
  });
  const cameraIs = (on) => ada.waitForFunction((on) => streams.some(({ active }) => active) === on, on);
  /** The screen fills the camera's height, and is held a little askew. */
  const filmed = (shots) =>
    Promise.all(shots.map(async (shot, at) => {
      const { width, data } = await pictureIn(his, shot);
      const top = Math.round(slide.y * 2);
      const square = { width, height: width, data: data.subarray(top * width, (top + width) * width) };
      return photograph(square, { across: 560, tilt: 12, turn: 2 * at - 7, blur: 1, seed: at });
    }));
  let slide, shots;

  await t.step("a foreign code is named as such, and the camera is on only while it is seen", async () => {
    await go(ada, "contacts");
    await button(ada, "Scan codes").click();
    await seen(ada, "That QR code is not part of an EBP identity");
    assert.equal(await ada.evaluate(() => wishes.video.facingMode), "environment");
    await checkScreen(ada, "scan-foreign");
    await setHidden(ada, true);
    await cameraIs(false);
    await setHidden(ada, false);
    await cameraIs(true);
    await ada.goBack();
    await cameraIs(false);
  });

  await t.step("frames fill a narrow screen in whole pixels, and keep it awake", async () => {
    await his.evaluate(() => {
      globalThis.awake = 0;
      navigator.wakeLock.request = () => Promise.resolve((awake++, { release: () => awake-- }));
    });
    await go(his, "identities");
    await button(his, "Show in person…").click();
    const code = await his.getByRole("img", { name: "Code 1 of 7" }).boundingBox();
    assert.deepEqual([code.width * 2 / 117, await his.evaluate(() => awake)], [6, 1]);
    slide = await his.locator(".slide").boundingBox();
    shots = await screenshotsOf(his);
    await checkScreen(his, "scan-show");
  });

  await t.step("Ada scans Bob, in any order and past someone else's codes, and adds him", async () => {
    const seven = await filmed(shots);
    film([aimedAt((await framesOf(carol))[0]), ...[4, 1, 4, 6].map((at) => seven[at])]);
    await go(ada, "contacts");
    await button(ada, "Scan codes").click();
    await seen(ada, "3 of 7");
    await seen(ada, "Codes of more than one identity were seen");
    await checkScreen(ada, "scan-progress");
    await setHidden(ada, true);
    await cameraIs(false);
    film([5, 0, 3, 2].map((at) => seven[at]));
    await setHidden(ada, false);
    await seen(ada, "Bob Müller, which nothing signs");
    await cameraIs(false);
    assert.equal(
      (await ada.locator(".offered .fingerprint").innerText()).replace(/\s/g, ""),
      bob.fingerprint,
    );
    await field(ada, "I scanned these from their own screen").check();
    await checkScreen(ada, "scan-offer");
    await button(ada, "Add to contacts").click();
    await heading(ada, "Now show yours");
    await checkScreen(ada, "scan-added");
  });

  await t.step("she shows hers, and Bob scans them with the desktop's page", async () => {
    await button(ada, "Show my codes").click();
    shots = await screenshotsOf(ada);
    slide = await ada.locator(".slide").boundingBox();
    film(await filmed(shots));
    await button(his, "Scan theirs").click();
    await button(his, "Add to contacts").click();
    await heading(his, "Ada");
    const [{ name, hybrid }] = await ring.listContacts(bob.keyring);
    assert.deepEqual([name, hybrid, await his.evaluate(() => awake), his.problems], ["Ada", true, 0, []]);
    await submit(ada, "Done");
    await seen(ada, "Fingerprint checked");
  });

  await t.step("screenshots in the dark theme are read, dropped on Contacts or pasted", async () => {
    await go(his, "contacts");
    await seen(his, "1 contact");
    await drop(his, ...shots.slice(0, 6).map((shot, at) => fileOf(`${at}`, shot)));
    await button(his, "Go on without it").waitFor();
    await his.evaluate(
      (png) =>
        navigator.clipboard.write([
          new ClipboardItem({ "image/png": new Blob([Uint8Array.fromBase64(png)], { type: "image/png" }) }),
        ]),
      shots[6].toString("base64"),
    );
    await his.keyboard.press("ControlOrMeta+V");
    await button(his, "Update contact").waitFor();
  });

  await t.step("Open leads on from a sheet of codes, and a large, tilted photo completes it", async () => {
    const [first, ...rest] = await framesOf(dan);
    const blank = await jpegOf(his, [photograph(codeOf("x"), { width: 300, height: 200, across: 1 })]);
    await go(ada, "open");
    await heading(ada, "Open");
    await drop(ada, blank);
    await seen(ada, "no QR code of an identity can be read in it");
    await button(ada, "Encrypt it").waitFor();
    await drop(ada, await jpegOf(his, rest.map((text) => codeOf(text, 4))));
    await seen(ada, "Missing: 1.");
    const pictures = ada.getByRole("dialog").getByLabel("Pictures");
    await pictures.setInputFiles([blank, fileOf("notes.txt", "no picture")]);
    await seen(ada, 'No QR code can be read in "photo.jpg"');
    await checkScreen(ada, "scan-pictures");
    const askew = aimedAt(first, { width: 1000, height: 750, across: 480, tilt: 20, turn: 45 });
    await pictures.setInputFiles(await jpegOf(his, [askew], { zoom: 4.5 }));
    await button(ada, "Add to contacts").click();
    await button(ada, "Not now").click();
    await heading(ada, "Dan");
  });

  await t.step("without a camera, or without leave to use it, pictures are offered", async () => {
    const cases = [
      ["No camera was found", "", "=device-count=0"],
      ["not allowed to use the camera", "=deny", ""],
    ];
    for (const [words, answer, devices] of cases) {
      await using other = await launchBrowser({
        args: [`--use-fake-ui-for-media-stream${answer}`, `--use-fake-device-for-media-stream${devices}`],
      });
      const page = await openApp(other, web, { route: "contacts" });
      await button(page, "Scan codes").click();
      await seen(page, words);
      await button(page, "Choose pictures…").waitFor();
      if (words.includes("allowed")) await checkScreen(page, "scan-denied");
    }
  });
});

/** Every domain, over TLS on loopback. `flags` send Chromium there, and let it resolve no other name. */
function startDomains() {
  const [{ cert, key }, files, asked] = [testCertificate(), new Map(), []];
  const server = Deno.serve({ hostname: "127.0.0.1", port: 0, cert, key, onListen() {} }, (request) => {
    asked.push({ url: request.url, headers: Object.fromEntries(request.headers) });
    return files.get(request.url)?.() ?? new Response(null, { status: 404 });
  });
  const publicKey = new X509Certificate(cert).publicKey.export({ type: "spki", format: "der" });
  return {
    asked,
    serve: (address, reply) =>
      files.set(`https://${address.split("@")[1]}${WELL_KNOWN}/${wellKnownHash(address)}`, reply),
    flags: [
      "--no-proxy-server",
      `--host-resolver-rules=MAP *.example 127.0.0.1:${server.addr.port}, MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1`,
      // Unlike ignoring all errors, this leaves the browser's cache on.
      `--ignore-certificate-errors-spki-list=${createHash("sha256").update(publicKey).digest("base64")}`,
    ],
    [Symbol.asyncDispose]: () => server.shutdown(),
  };
}

Deno.test({ name: "The web app finds people, and is found", ignore }, async (t) => {
  await using cleanUp = new AsyncDisposableStack();
  const smtp = cleanUp.adopt(await startSmtp(), ({ close }) => close());
  await using server = await startKeyServer({ smtp, env: { LOG_LEVEL: "debug" } });
  await using closed = await startKeyServer({ env: { ALLOWED_ORIGINS: "http://localhost:8787" } });
  await using domains = startDomains();
  await using ens = await startEns();
  await using web = await startWeb();
  await using browser = await launchBrowser({ args: domains.flags });
  const [bob, carol, dan] = await Promise.all([
    person("Bob"),
    person("Carol", { email: "carol@open.example" }),
    person("Dan", { ens: "dan.eth" }),
  ]);
  for (const each of [bob, dan]) await ring.setServer(each, server.url).then(() => ring.publish(each));
  const hosts = ["open", "shut", "moved"].map((name) => `https://${name}.example`);
  // Chromium reports the target of a redirect as a request even where it does not go there. `asked` would show that.
  const allowed = [server.url, closed.url, new URL(ens.url).origin, ...hosts, "https://elsewhere.example"];
  const page = await openApp(browser, web, { allowed });
  const OPEN = { "access-control-allow-origin": "*" };
  await createAda(page);

  /** Chromium logs each 404, and each reply that it keeps from the page. */
  function check(name) {
    page.problems = page.problems.filter((text) => !/Failed to load resource|CORS policy/.test(text));
    return checkScreen(page, name);
  }
  async function setServer(url) {
    await go(page, "settings");
    await field(page, "Key server address").fill(url);
    await page.keyboard.press("Enter");
  }
  async function lookUp(who) {
    if (!await page.getByRole("dialog").isVisible()) {
      await go(page, "contacts");
      await button(page, "Add a contact").click();
      await field(page, "Look them up").check();
    }
    await field(page, "Name, e-mail address or fingerprint").fill(who);
    await button(page, "Search").click();
  }
  async function accept(name) {
    await button(page, "Add to contacts").click();
    await heading(page, name);
  }

  await t.step("a server that refuses other origins is named as a likely cause", async () => {
    await setServer(closed.url);
    await seen(
      page,
      /either the connection failed, or it refuses this web app, as a 1.0 or reference server/,
    );
    await check("people-closed-server");
    await setServer(server.url);
    await page.getByRole("alert").waitFor({ state: "hidden" });
  });

  await t.step("she publishes, and verifies her address", async () => {
    await go(page, "identities");
    await button(page, "Ask what it has").waitFor();
    await check("people-unasked");
    await button(page, "Publish…").click();
    await submit(page, "Publish");
    await seen(page, "The server has all your changes");
    const { link } = await smtp.nextMail("ada@example.org");
    await button(page, "Verify email").click();
    await button(page, "Send the link").click();
    await field(page, "Link from the mail").fill(link);
    await button(page, "Confirm").click();
    await row(page, "ada@example.org").getByText("Server says verified").waitFor();
    await page.getByRole("dialog").waitFor({ state: "hidden" });
    await ring.fetchContact(bob, "ada@example.org", { name: "ada" });
  });

  await t.step("she finds Bob by a search, Carol at her domain, and Dan by ENS", async () => {
    await lookUp("Bob");
    await page.getByRole("list", { name: "Search results" }).getByRole("button").click();
    await accept("Bob");

    const text = await ring.exportPublic(carol, { details: true });
    domains.serve(
      "carol@open.example",
      () => new Response(text, { headers: { ...OPEN, "cache-control": "max-age=86400" } }),
    );
    await lookUp("carol@open.example");
    await seen(page, "The domain open.example publishes this identity");
    await accept("Carol");
    assert.ok(domains.asked.every(({ headers }) => !headers.referer && !headers.cookie));

    await ens.set("dan.eth", dan.fingerprint);
    await lookUp("dan.eth");
    await seen(page, "could not find out whether dan.eth");
    await seen(page, "Set one in Settings");
    await page.keyboard.press("Escape");
    await go(page, "settings");
    await field(page, "Ethereum node").fill(ens.url);
    await button(page, "Use this node").click();
    await seen(page, "EBP asks http");
    await lookUp("dan.eth");
    await accept("dan.eth");
  });

  await t.step("a source that cannot be read is not taken to have no one", async () => {
    const elsewhere = { status: 302, headers: { ...OPEN, location: "https://elsewhere.example/" } };
    domains.serve("eve@moved.example", () => new Response(null, elsewhere));
    domains.serve("eve@open.example", () => new Response(null, { status: 404, headers: OPEN }));
    await lookUp("eve@shut.example");
    await seen(page, "EBP could not find out whether eve@shut.example has an identity");
    await seen(page, 'lacks the header "Access-Control-Allow-Origin: *"');
    assert.ok(!await isShown(page, "No one was found"));
    await check("people-unreadable");
    await lookUp("eve@moved.example");
    await seen(page, "it answers with a redirect");
    await lookUp("eve@router.local");
    await seen(page, "it is not a name of the public DNS");
    await lookUp("eve@open.example");
    await seen(page, "No one was found for eve@open.example");
    assert.ok(domains.asked.every(({ url }) => hosts.includes(new URL(url).origin)));
    await submit(page, "Close");
  });

  await t.step("a refresh asks cheaply, and no cache hides a revocation", async () => {
    const refresh = () => button(page, "Refresh").click();
    await refresh();
    await seen(page, "Nothing has changed");
    await ring.revokeSelf(carol, {});
    await ring.revokeSelf(bob, {}).then(() => ring.publish(bob));
    const text = await ring.exportPublic(carol, { details: true });
    domains.serve("carol@open.example", () => new Response(text, { headers: OPEN }));
    await refresh();
    for (const name of ["Bob", "Carol"]) {
      await page.locator(".people li", { hasText: name }).getByText("Revoked").waitFor();
    }
    assert.ok(server.log.some((line) => /"status":304/.test(line)));
  });

  await t.step(
    "nothing is asked at the start, on any screen, on opening a message or on return",
    async () => {
      const stranger = await person("Eve", { email: "eve@open.example" });
      const message = formatPayload(await ring.signMessage(stranger, "Hello"), { armor: true });
      const counts = () => [
        server.log.length,
        domains.asked.length,
        page.requests.filter((url) => !url.startsWith(web.url)).length,
      ];
      await go(page, "identities");
      await button(page, "Ask what it has").waitFor();
      const before = counts();
      await page.clock.install();
      await page.reload();
      await button(page, "Ask what it has").waitFor();
      await setHidden(page, true);
      await setHidden(page, false);
      await page.clock.fastForward("25:00:00");
      await tab(page, "Links");
      await button(page, "Ask the key server for proposals").waitFor();
      for (
        const [route, title] of [["contacts/Carol", "Carol"], ["write", "Write"], ["files", "Files"], [
          "settings",
          "Settings",
        ], ["open", "Open"]]
      ) {
        await go(page, route);
        await heading(page, new RegExp(`^${title}$`));
      }
      await paste(page, message);
      await page.locator(".opened .banner").first().waitFor();
      assert.deepEqual(counts(), before);
    },
  );

  await t.step("her revocation goes to the server", async () => {
    await go(page, "identities/ada/safety");
    await button(page, "Revoke…").click();
    await field(page, "I understand that this cannot be undone").check();
    await button(page, "Revoke for good").click();
    await unlockInPage(page);
    await page.getByRole("dialog").waitFor({ state: "hidden" });
    await seen(page, "This identity is revoked");
    await ring.refresh(bob, "ada");
    assert.equal((await ring.listContacts(bob))[0].status, "revoked");
    await check("people-revoked");
  });
});
