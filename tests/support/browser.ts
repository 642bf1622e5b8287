/** The installed Chromium, driven through Playwright. */
import { basename } from "node:path";
import { chromium } from "playwright-core";
import { installed } from "./installed.ts";

export const chromiumPath = installed(["chromium", "chromium-browser", "google-chrome"]);
export const hasBrowser = !!chromiumPath;
/** The same engine without the browser around it takes a third less time, and serves for all but extensions. */
export const pagePath = hasBrowser && installed(["chromium-headless-shell", basename(chromiumPath)]);

/** These keep Chromium from calling anyone but the page under test. */
export const QUIET_FLAGS = [
  "--disable-gpu",
  "--disable-quic",
  "--no-first-run",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
];

export function launchBrowser({ args = [], ...options } = {}) {
  return chromium.launch({ executablePath: pagePath, args: [...QUIET_FLAGS, ...args], ...options });
}
