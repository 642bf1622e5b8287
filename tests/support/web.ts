/** The built web app on a plain static host, and its page in Chromium at a phone's size. */
import { gzipSync } from "node:zlib";
import { keptParts } from "../../gui/web-app/build/parts.ts";
import { siteOf } from "../../gui/web-app/build/site.ts";
import { typeOf } from "../../gui/web-app/release.ts";
import "./domains.ts";

export { checkScreen, downloaded, PASSWORD, unlockInPage } from "./gui.ts";

let parts;

/** The app's files by path. It is bundled only if a source has changed. `edit` makes another version from its parts. */
export async function builtSite(edit = (same) => same) {
  return new Map(siteOf(edit(await (parts ??= keptParts()))));
}

/**
 * Serves under a sub-path, with no header but the type, and redirects `index.html` as many hosts do. Set `site` on
 * the result to deploy other files, and `down` to drop every request. `served` has each `{ method, path, at, bytes }`,
 * where `bytes` is the size under gzip.
 */
export async function startWeb({ folder = "/some/where/", site } = {}) {
  const web = { site: site ?? await builtSite(), down: false, served: [] };
  const server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, ({ url, method }) => {
    if (web.down) return new Response(null, { status: 503 });
    const { pathname } = new URL(url);
    const path = pathname.startsWith(folder) ? pathname.slice(folder.length) : pathname;
    const content = web.site.get(path || "index.html");
    web.served.push({
      method,
      path,
      at: Date.now(),
      get bytes() {
        return content ? gzipSync(content).length : 0;
      },
    });
    if (`${pathname}/` === folder || path === "index.html") return Response.redirect(web.url, 308);
    if (!content || method !== "GET") return new Response("Not found", { status: 404 });
    return new Response(content, { headers: { "content-type": typeOf(path || "index.html") } });
  });
  const origin = `http://localhost:${server.addr.port}`;
  const close = () => server.shutdown();
  return Object.assign(web, { origin, url: origin + folder, close, [Symbol.asyncDispose]: close });
}

export const PHONE = {
  viewport: { width: 360, height: 740 },
  hasTouch: true,
  isMobile: true,
  locale: "en-GB",
  permissions: ["clipboard-read", "clipboard-write"],
};

/**
 * The app at `route` (such as "settings"), once it shows a heading. `browser` is a browser, which gets a new context
 * with these `options`, or a context, for a second tab. `page.requests` has every URL that the page and its workers
 * asked for. `page.problems` has console errors, exceptions, what the content security policy blocked in the page, and
 * requests to anywhere but the app's folder and the origins in `allowed`.
 */
export async function openApp(browser, web, { route, url = web.url, allowed = [], ...options } = {}) {
  const context = browser.newContext ? await browser.newContext({ ...PHONE, ...options }) : browser;
  const page = await context.newPage();
  page.setDefaultTimeout(60_000);
  Object.assign(page, { problems: [], requests: [] });
  page.on("console", (message) => message.type() === "error" && page.problems.push(message.text()));
  page.on("pageerror", (error) => page.problems.push(String(error)));
  context.on("request", (request) => {
    const url = request.url();
    if (!/^https?:/.test(url)) return;
    page.requests.push(url);
    const isExpected = `${url}/`.startsWith(web.url) ||
      allowed.some((origin) => url.startsWith(`${origin}/`));
    if (!isExpected) page.problems.push(`a request to ${url}`);
  });
  await page.addInitScript(() =>
    addEventListener(
      "securitypolicyviolation",
      ({ violatedDirective, blockedURI }) => console.error(`${violatedDirective} blocked ${blockedURI}`),
    )
  );
  await page.goto(route ? `${url}#/${route}` : url);
  await page.locator("h1").waitFor();
  return page;
}

/** Resolves once the service worker has every file and serves the page. Until then, downloads are not streamed. */
export const keptOffline = (page) =>
  page.evaluate(async () => {
    const { serviceWorker } = navigator;
    if (!serviceWorker.controller) {
      await new Promise((done) => serviceWorker.addEventListener("controllerchange", done));
    }
  });
