/** Stand-ins for what only a phone has, and what a screen must meet there. */
import assert from "node:assert/strict";
import { join } from "node:path";
import axe from "axe-core";
import { PHONE } from "./web.ts";

/**
 * Desktop Chromium on Linux has no share sheet. This one refuses what Chrome on Android does, and keeps the rest in
 * `shared`, unless the user `closes` it or the tap `isLate`. The browser's answer to `persist()` is `grants`, and `asked` counts the questions.
 */
export function standIns() {
  Object.assign(globalThis, { shared: [], asked: 0, grants: false });
  Object.defineProperty(navigator.userActivation, "isActive", { get: () => !globalThis.isLate });
  navigator.canShare = () => true;
  navigator.share = async ({ text, files: [file] = [] }) => {
    if (globalThis.closes) {
      globalThis.closes = false;
      throw new DOMException("Share canceled", "AbortError");
    }
    if (globalThis.isLate) {
      globalThis.isLate = false;
      throw new DOMException("Must be handling a user gesture", "NotAllowedError");
    }
    const isKnown = !file || (file.name.endsWith(".txt") && file.type === "text/plain");
    if (!isKnown) throw new DOMException("Permission denied", "NotAllowedError");
    globalThis.shared.push({ name: file?.name, text: text ?? await file.text() });
  };
  let granted = false;
  navigator.storage.persist = () => Promise.resolve((globalThis.asked++, granted ||= globalThis.grants));
  navigator.storage.persisted = () => Promise.resolve(granted);
}

/** Taps Share, and gives what the other app got. */
export async function shared(page, scope = page) {
  await scope.getByRole("button", { name: "Share", exact: true }).tap();
  await page.waitForFunction(() => globalThis.shared.length > 0);
  return await page.evaluate(() => globalThis.shared.pop());
}

/** Runs in the page. Links within a sentence may be smaller, as in WCAG. */
function thumbFaults() {
  const scope = [...document.querySelectorAll("dialog[open]")].at(-1) ?? document.body;
  const all = (selector) => [...scope.querySelectorAll(selector)].filter((each) => each.checkVisibility());
  const faults = [];
  const note = (what, element) => faults.push(`${what}: ${element.outerHTML.slice(0, 160)}`);
  for (const each of all("a[href], button, input, select, textarea, summary, [role=option]")) {
    if (getComputedStyle(each).display === "inline" && each.closest("p")) continue;
    const { width, height } = (each.type === "checkbox" ? each.labels[0] : each).getBoundingClientRect();
    if (Math.min(width, height) < 43.5) note(`a target of ${width} by ${height}`, each);
  }
  for (const each of all("input:not([type=checkbox], [type=radio]), textarea, select")) {
    if (parseFloat(getComputedStyle(each).fontSize) < 16) note("iOS would zoom", each);
    const helps = each.spellcheck ||
      ["autocorrect", "autocapitalize"].some((name) => each.getAttribute(name) !== "off");
    if (helps && each.tagName !== "SELECT") note("a keyboard may change it", each);
  }
  for (const each of [document.documentElement, ...document.querySelectorAll("dialog[open]")]) {
    if (each.scrollWidth > each.clientWidth) note("it scrolls sideways", each);
  }
  // "drop" and "click" are also recovery words.
  const prose = scope.innerText.replace(scope.querySelector(".welcome-words")?.innerText ?? "", "");
  const words = [prose, ...all("[placeholder]").map((each) => each.placeholder)].join("\n");
  const desktop = /.*(\b(drop|drag|click|hover|ctrl|terminal|this computer)\b|~\/\.ebp).*/i.exec(words) ??
    /.*\bebp [a-z].*/.exec(words);
  return faults.concat(desktop ? `words for a desktop: ${desktop[0]}` : []);
}

/**
 * Fails on a serious axe violation, in the two themes by turns, on what a thumb cannot use, and on any of
 * `page.problems`. With EBP_SCREENSHOTS=FOLDER, each theme is checked and saved as `phone-NAME-THEME.png`.
 */
export async function checkPhone(page, name) {
  const [folder, themes] = [Deno.env.get("EBP_SCREENSHOTS"), ["light", "dark"]];
  if (!await page.evaluate(() => !!globalThis.axe)) await page.evaluate(axe.source);
  for (const colorScheme of folder ? themes : [themes[page.turn = 1 - (page.turn ?? 0)]]) {
    await page.emulateMedia({ colorScheme });
    if (folder) {
      const height = await page.evaluate(() =>
        document.querySelector("dialog[open]") ? innerHeight : document.documentElement.scrollHeight
      );
      await page.setViewportSize({ ...PHONE.viewport, height });
      await page.screenshot({ path: join(folder, `phone-${name}-${colorScheme}.png`) });
      await page.setViewportSize(PHONE.viewport);
    }
    const violations = await page.evaluate(async () =>
      (await globalThis.axe.run({ iframes: false, preload: false, resultTypes: ["violations"] })).violations
        .filter(({ impact }) => ["serious", "critical"].includes(impact))
        .flatMap(({ id, nodes }) => nodes.map(({ html }) => `${id}: ${html.slice(0, 200)}`))
    );
    assert.deepEqual([...violations, ...await page.evaluate(thumbFaults)], [], `${name}, ${colorScheme}`);
  }
  assert.deepEqual(page.problems, [], name);
}
