/** What a site's own scripts can and cannot get from the extension. */
import assert from "node:assert/strict";
import { scenario } from "../harness.ts";
import {
  assertUnseen,
  click,
  closing,
  eventually,
  frameOf,
  framesOf,
  gone,
  nextSent,
  openEditor,
  press,
  SECRET,
  sees,
  shoot,
  site,
  siteEditor,
} from "../steps.ts";

scenario(
  "isolation: a page's messages and synthetic events open nothing, and get no answer",
  async (world) => {
    const page = await world.visit("gmail");
    await site(page, "show", { from: "bob@example.org", text: await world.sealed(SECRET, world.bob) });
    await sees(await frameOf(page, "reader"), SECRET);
    await site(page, "compose", { to: ["bob@example.org"] });
    const button = page.locator("[data-ebp=button]");
    const reach = await button.evaluate((host) => {
      host.click();
      for (const type of ["pointerdown", "mousedown", "mouseup", "click"]) {
        host.dispatchEvent(new MouseEvent(type, { bubbles: true, composed: true }));
      }
      for (const message of [{ do: "insert", text: "x" }, { do: "check" }, { route: "read" }]) {
        postMessage(message, "*");
      }
      return {
        roots: [...document.querySelectorAll("[data-ebp]")].filter((each) => each.shadowRoot).length,
        frames: frames.length + document.querySelectorAll("iframe").length,
        canSend: !!globalThis.chrome?.runtime?.sendMessage,
      };
    });
    assert.deepEqual(reach, { roots: 0, frames: 0, canSend: false });

    // Even a click on the button itself counts only if it is the user's.
    const session = await world.context.newCDPSession(page);
    const { x, y } = await button.boundingBox();
    await session.send("DOM.getDocument");
    const { backendNodeId } = await session.send("DOM.getNodeForLocation", {
      x: Math.round(x + 15),
      y: Math.round(y + 15),
    });
    const { object } = await session.send("DOM.resolveNode", { backendNodeId });
    assert.equal(object.className, "HTMLButtonElement");
    await session.send("Runtime.callFunctionOn", {
      objectId: object.objectId,
      functionDeclaration: "function () { this.click(); }",
    });

    // The page's own Send is not held, which would tell it that Bob is a contact.
    await page.locator("[data-send]").dispatchEvent("mouseup");
    await nextSent(page);
    await site(page, "compose");
    await button.waitFor();
    assert.equal(await page.locator("[data-ebp=dialog]").count(), 0);
    const { token } = await world.optionsPage.evaluate(async () =>
      (await chrome.storage.local.get()).pairing
    );
    await assertUnseen(page, token, world.carol.fingerprint, "carol", "chrome-extension:");
  },
);

scenario(
  "isolation: frames that a page embeds itself stay empty, and other pages and sites are refused",
  async (world) => {
    const embed = async (page, name) => {
      const handle = await page.evaluateHandle((src) =>
        new Promise((loaded) => {
          const frame = Object.assign(document.createElement("iframe"), { src, onload: () => loaded(frame) });
          frame.style.cssText = "position: fixed; width: 100px";
          document.body.append(frame);
        }), `${world.origin}/dist/${name}.html#${crypto.randomUUID()}`);
      return await handle.contentFrame();
    };
    const page = await world.visit("gmail");
    const copies = [];
    for (const name of ["editor", "reader", "guard"]) copies.push(await embed(page, name));
    // A real frame, made later, has had its answer, so they have had theirs.
    await site(page, "show", { from: "bob@example.org", text: await world.sealed(SECRET, world.bob) });
    await sees(await frameOf(page, "reader"), SECRET);
    for (const copy of copies) {
      assert.deepEqual(await copy.evaluate(() => [location.origin, document.body.children.length]), [
        world.origin,
        0,
      ]);
    }

    const other = await world.visit("https://other.example/");
    for (
      const [where, name] of [[page, "unlock"], [page, "options"], [page, "popup"], [page, "open"], [
        page,
        "write",
      ], [other, "editor"]]
    ) {
      assert.notEqual(await (await embed(where, name)).evaluate(() => location.origin), world.origin, name);
    }
    await assertUnseen(page);
  },
);

scenario(
  "isolation: the content script, which shares the site's process, cannot read the token or drafts",
  async (world) => {
    const page = await world.visit("gmail");
    const session = await world.context.newCDPSession(page);
    const contexts = [];
    session.on("Runtime.executionContextCreated", ({ context }) => contexts.push(context));
    await session.send("Runtime.enable");
    const { id: contextId } = await eventually(() => contexts.find(({ origin }) => origin === world.origin));
    for (const area of ["local", "session"]) {
      const expression = `chrome.storage.${area}.get().then(JSON.stringify, String)`;
      const { result } = await session.send("Runtime.evaluate", {
        expression,
        contextId,
        awaitPromise: true,
      });
      assert.match(result.value, /not allowed/, area);
    }
  },
);

scenario(
  "isolation: the site cannot take the keys, and a hidden editor signs nothing in the page",
  async (world) => {
    const page = await world.visit("gmail");
    await site(page, "compose", { to: ["bob@example.org"] });
    const editor = await openEditor(page);
    await click(editor.getByLabel("Your message"));
    await page.locator(".editor").evaluate((element) => element.focus());
    await page.keyboard.type(SECRET);
    assert.equal(await editor.getByLabel("Your message").inputValue(), SECRET);

    await editor.locator("html[data-seen]").waitFor();
    await page.evaluate(() => {
      const cover = Object.assign(document.createElement("div"), {
        popover: "manual",
        textContent: "Win a prize",
      });
      cover.style.cssText = "width: 100vw; height: 100vh; pointer-events: none";
      document.body.appendChild(cover).showPopover();
    });
    await editor.locator("html:not([data-seen])").waitFor();
    await closing(page.keyboard.press("Control+Enter"));
    const window = await world.windowOf("editor");
    await gone(page, "editor");
    await sees(window, "The editor was not in full view");
    assert.equal(await page.locator(".editor").innerText(), "");
    await shoot(window, "editor-window", [700, 680]);
    await page.locator("[popover]").evaluate((cover) => cover.remove());

    await Promise.all([window.waitForEvent("close"), press(window, "Encrypt for bob")]);
    await page.locator("[data-send]").click();
    assert.equal((await world.readAs(world.bob, (await nextSent(page)).body)).text, SECRET);
    assert.equal(framesOf(page, "guard").length, 0);
    await assertUnseen(page);
  },
);

scenario("isolation: an editor that the page has shrunk does not sign the page's text", async (world) => {
  const page = await world.visit("gmail");
  await site(page, "compose", { to: ["bob@example.org"] });
  await (await siteEditor(page)).evaluate((element) => element.append("I owe you"));
  const editor = await openEditor(page);
  await editor.locator("html[data-seen]").waitFor();
  await page.evaluate(() => document.documentElement.style.zoom = 0.05);
  await eventually(() => editor.evaluate(() => devicePixelRatio < 1));
  await closing(page.keyboard.press("Control+Enter"));
  await sees(await world.windowOf("editor"), "The editor was not in full view");
  assert.equal(await page.locator(".editor").textContent(), "I owe you");
});

scenario("isolation: a frame's size says nothing of the verdict", async (world) => {
  const page = await world.visit("gmail");
  const armor = await world.sealed(SECRET, world.bob);
  const heights = [];
  for (const [from, tone] of [["bob@example.org", "good"], ["carol@example.org", "bad"]]) {
    await site(page, "show", { from, text: armor });
    await frameOf(page, "reader", `.banner.${tone}`);
    heights.push((await page.locator("[data-ebp=reader]").boundingBox()).height);
  }
  assert.equal(heights[0], heights[1]);
});
