/** The installed Firefox, driven through Puppeteer: Playwright's WebDriver BiDi needs commands that its ESR lacks. */
import puppeteer from "puppeteer-core";
import { installed } from "./installed.ts";

const path = installed(["firefox-esr", "firefox"]);
export const hasFirefox = !!path;

/** Puppeteer itself turns off updates and most telemetry. */
const QUIET = {
  "app.normandy.enabled": false,
  "browser.region.network.url": "",
  "browser.safebrowsing.provider.mozilla.updateURL": "",
  "dom.push.connection.enabled": false,
  "extensions.blocklist.enabled": false,
  "extensions.systemAddon.update.enabled": false,
  "network.captive-portal-service.enabled": false,
  "network.dns.disablePrefetch": true,
  "network.trr.mode": 5,
  "services.settings.server": "data:,#remote-settings-dummy/v1",
  "toolkit.telemetry.enabled": false,
};

/**
 * It saves into the folder `downloads`. Whatever it would still ask of the world goes to a proxy that refuses it.
 * Loopback is never proxied.
 */
export async function launchFirefox(downloads) {
  const proxy = Deno.serve(
    { hostname: "127.0.0.1", port: 0, onListen() {} },
    () => new Response(null, { status: 403 }),
  );
  const proxied = ["http", "ssl"].flatMap((kind) => [
    [`network.proxy.${kind}`, "127.0.0.1"],
    [`network.proxy.${kind}_port`, proxy.addr.port],
  ]);
  const browser = await puppeteer.launch({
    browser: "firefox",
    executablePath: path,
    // Without this, a release of Firefox ignores `services.settings.server`.
    env: { ...Deno.env.toObject(), MOZ_REMOTE_SETTINGS_DEVTOOLS: "1" },
    extraPrefsFirefox: {
      ...QUIET,
      ...Object.fromEntries(proxied),
      "browser.download.dir": downloads,
      "browser.download.folderList": 2,
      "browser.download.alwaysOpenPanel": false,
      "network.proxy.type": 1,
      "network.proxy.failover_direct": false,
      "network.proxy.allow_bypass": false,
    },
  }).catch(async (error) => (await proxy.shutdown(), Promise.reject(error)));
  return { browser, [Symbol.asyncDispose]: () => browser.close().finally(() => proxy.shutdown()) };
}
