/** The installed .deb, started from its menu entry on a virtual screen. */
import assert from "node:assert/strict";
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { chromium } from "playwright-core";
import { chromiumPath, QUIET_FLAGS } from "../support/browser.ts";
import { tempDir } from "../support/cli.ts";
import { attempt, newUser, pathWith, run, start, until } from "./kit.ts";

/** Installs into a root of its own, and gives that. */
export async function installDeb(file) {
  const root = tempDir();
  const dpkg = [
    `--root=${root}`,
    `--log=${root}/log`,
    "--force-depends",
    "--force-not-root",
    "--force-bad-path",
  ];
  mkdirSync(join(root, "var/lib/dpkg/updates"), { recursive: true });
  await run("dpkg", [...dpkg, "--install", file]);
  return { root, remove: () => run("dpkg", [...dpkg, "--remove", "ebp"]) };
}

/** The real Chromium, with a profile of its own, off the network, and open to Playwright. */
function browserIn(bin, profile) {
  const flags = [
    ...QUIET_FLAGS,
    "--no-sandbox",
    "--test-type",
    "--remote-debugging-port=0",
    `--user-data-dir=${profile}`,
  ];
  const script = `#!/bin/sh\nPATH='${Deno.env.get("PATH")}' exec '${chromiumPath}' ${flags.join(" ")} "$@"\n`;
  writeFileSync(join(bin, "chromium"), script, { mode: 0o755 });
}

export async function checkWindow(root) {
  const [bin, profile] = [pathWith(), tempDir()];
  browserIn(bin, profile);
  await using screen = start("Xvfb", [
    ..."-displayfd 1 -screen 0 1280x900x24 -nolisten tcp -fbdir".split(" "),
    bin,
  ]);
  const DISPLAY = `:${(await screen.says(/^(\d+)$/m))[1]}`;
  const taken = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const user = newUser(`${root}/usr/bin:${bin}`, { DISPLAY, GUI_BACKEND_PORT: `${taken.addr.port}` });
  const entry = readFileSync(join(root, "usr/share/applications/ebp.desktop"), "utf8");
  const [program, ...args] = /^Exec=(.*)/m.exec(entry)[1].split(" ");

  assert.equal((await attempt(program, args, user)).code, 1);
  taken.close();
  const port = await until(
    "Chromium",
    () => Deno.readTextFile(join(profile, "DevToolsActivePort")).then(parseInt, () => 0),
  );
  const browser = await chromium.connectOverCDP(`http://127.0.0.1:${port}`, { timeout: 120_000 });
  try {
    const [context] = browser.contexts();
    context.setDefaultTimeout(120_000);
    const failure = await until("the first window", () => context.pages()[0]);
    await failure.getByText(/port \d+ is taken/).waitFor();

    const windows = (count) =>
      until(
        `${count} windows`,
        () => context.pages().filter((page) => page.url().startsWith("http://localhost"))[count - 1],
      );
    await using app = start(program, args, user);
    const page = await windows(1);
    await page.locator("h1").waitFor();
    assert.ok(
      await page.evaluate(() => matchMedia("(display-mode: standalone)").matches),
      "it has no window of its own",
    );
    const folder = Deno.env.get("EBP_SCREENSHOTS");
    if (folder) {
      await page.screenshot();
      Deno.copyFileSync(join(bin, "Xvfb_screen0"), join(folder, "desktop.xwd"));
    }

    assert.match(await run(program, args, user), /already running/);
    const second = await windows(2);
    await second.locator("h1").waitFor();
    await second.evaluate(() => location.hash = "#/settings");
    await second.getByRole("button", { name: "Quit EBP" }).click();
    await second.getByRole("heading", { name: "EBP has stopped" }).waitFor();
    assert.equal(await app.exited, 0);
  } finally {
    await (await browser.newBrowserCDPSession()).send("Browser.close").catch(() => {});
    await browser.close();
    await until("Chromium to end", () => !readdirSync(profile).includes("SingletonLock"));
  }
}
