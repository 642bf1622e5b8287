/** One story in Firefox, with the command line on the other side. */
import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { reachedFrom } from "../../gui/web-app/build/bundle.ts";
import { keptParts } from "../../gui/web-app/build/parts.ts";
import { PASSWORD, person, tempDir } from "../support/cli.ts";
import { hasFirefox, launchFirefox } from "../support/firefox.ts";
import { until } from "../support/until.ts";
import { keptOffline, PHONE, startWeb } from "../support/web.ts";

/** What a person does on `page`. Things are found by how their text starts, in the open dialog if there is one. */
function handsOn(page) {
  const find = (selector, text = "") =>
    page.waitForFunction(
      (selector, text) =>
        [...(document.querySelector("dialog[open]") ?? document).querySelectorAll(selector)]
          .find((each) => each.textContent.replace(/\p{Cf}/gu, "").trim().startsWith(text)),
      { polling: 50 },
      selector,
      text,
    );
  const control = async (label) =>
    await (await find("label", label)).evaluateHandle(({ control }) => control);
  return {
    find,
    press: async (text) => await (await find("button, nav a, [role=option]", text)).click(),
    type: async (label, text) => await (await control(label)).type(text),
    choose: async (path) => await (await find("input[type=file][aria-label=File]")).uploadFile(path),
  };
}

Deno.test("the web app in Firefox: an identity, a sealed message, and files opened offline", {
  ignore: !hasFirefox,
}, async () => {
  const [downloads, problems] = [tempDir(), []];
  await using web = await startWeb();
  await using firefox = await launchFirefox(downloads);
  const [page, bob] = await Promise.all([firefox.browser.newPage(), person("bob")]);
  const { find, press, type, choose } = handsOn(page);
  page.setDefaultTimeout(60_000);
  page.on("pageerror", (error) => problems.push(String(error)));
  page.on("console", (message) => message.type() === "error" && problems.push(message.text()));
  await page.setViewport(PHONE.viewport);
  try {
    await Promise.all([page.goto(web.url), bob.ok(["export-public", "-o", "bob.json"])]);
    await keptOffline(page);
    // This page's worker began before the service worker, and so loads its lazy parts itself, after that has.
    const { code } = await keptParts();
    const atStart = reachedFrom(code, "worker.js", "at-start");
    const lazy = reachedFrom(code, "worker.js", "ever").filter((name) => !atStart.includes(name));
    const isLoaded = (name) => web.served.filter(({ path }) => path.endsWith(name)).length > 1;
    await until(() => lazy.every(isLoaded), "the lazy parts");
    web.down = true;

    await press("Create an identity");
    await type("Your name", "Ada");
    await type("Password", PASSWORD);
    await find(".strength", "Strong");
    await type("Repeat the password", PASSWORD);
    await press("Create identity");
    await find("h1", "Prepare for a bad day");
    await page.evaluate(() => location.hash = "#/open");
    await choose(bob.path("bob.json"));
    await type("Name in your contacts", "bob");
    await press("Add to contacts");
    await find("h1", "bob");

    await press("Write");
    await (await find("[role=combobox]")).type("bob");
    await find("[role=option]");
    await page.keyboard.press("Enter");
    await type("Message", "Meet at noon.");
    await (await find("button[type=submit]")).click();
    bob.write("note.ebp", await (await find("textarea[readonly]")).evaluate(({ value }) => value));
    await bob.ok(["import", "note.ebp", "--name", "ada"]);
    assert.equal((await bob.ok(["open", "note.ebp"])).stdout, "Meet at noon.");

    await page.reload();
    await press("Open");
    // The larger one is saved as a stream, through the service worker.
    for (const size of [1000, 17 * 1024 * 1024]) {
      const [name, content] = [`plan-${size}.bin`, randomBytes(size)];
      await bob.ok(["seal", bob.write(name, content), "-r", "ada"]);
      await choose(bob.path(`${name}.ebp`));
      if (size === 1000) {
        await find("dialog[open] h2", "Unlock");
        await type("Password", `${PASSWORD}\n`);
      }
      await find(".banner.good");
      await press("Save");
      const saved = join(downloads, name);
      await until(() => existsSync(saved) && readFileSync(saved).equals(content), "the download");
      await press("Close");
    }
    assert.deepEqual(problems.filter((each) => !each.includes("sw.js")), []);
  } catch (error) {
    console.log(await page.evaluate(() => document.body.innerText), problems);
    throw error;
  }
});
