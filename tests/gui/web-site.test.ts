/** What the web app's build holds, and `ebp web`. */
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { once } from "node:events";
import { chmodSync, existsSync } from "node:fs";
import { KEPT_ATTRIBUTE } from "../../gui/web-app/release.ts";
import { answerFor } from "../../gui/web-app/serve.ts";
import { user } from "../support/cli.ts";
import { until } from "../support/until.ts";
import { builtSite } from "../support/web.ts";

const site = await builtSite();
const textOf = (path) => new TextDecoder().decode(site.get(path));
const textsOf = (pattern) => [...site.keys()].filter((path) => pattern.test(path)).map(textOf).join("\n");

Deno.test("the page names only its own files, by relative URLs, after a policy that allows no others", () => {
  const html = textOf("index.html");
  const urls = [...html.matchAll(/(?:href|src)="(.*?)"/g)].map(([, url]) => url);
  assert.ok(urls.length > 4);
  assert.deepEqual(urls.filter((url) => !site.has(url || "index.html")), []);
  assert.doesNotMatch(html, /<script(?![^>]* src=)|<style| style=| on\w+=/);
  const { 1: policy, index } = /Content-Security-Policy" content="(.*?)"/.exec(html);
  assert.ok(index < html.indexOf("<link"));
  assert.match(policy, /^default-src 'none'/);
  assert.doesNotMatch(policy.replace(/connect-src[^;]*/, ""), /https?:|\*|'unsafe-/);
  assert.doesNotMatch(textsOf(/\.css$/), /@import|url\((?!"?data:)/);
});

// Only a page with the mark starts its worker from a URL, where the policy must come as a header.
Deno.test("the service worker's copy of the page is marked, and comes with the policy; the host's is not", () => {
  const { html, headers } = JSON.parse(/^const EBP_RELEASE = (.*);$/m.exec(textOf("sw.js"))[1]);
  assert.match(html, new RegExp(`<html[^>]* ${KEPT_ATTRIBUTE}>`));
  assert.equal(html.replace(` ${KEPT_ATTRIBUTE}`, ""), textOf("index.html"));
  assert.match(headers["content-security-policy"], /^default-src 'none'/);
});

Deno.test("each icon has the size that the manifest gives it", () => {
  const { icons } = JSON.parse(textOf("manifest.webmanifest"));
  assert.ok(icons.some(({ purpose }) => purpose === "maskable"));
  for (const { src, sizes } of [...icons, { src: "icons/apple-touch.png", sizes: "180x180" }]) {
    const png = Buffer.from(site.get(src));
    assert.equal(`${png.readUInt32BE(16)}x${png.readUInt32BE(20)}`, sizes);
  }
});

Deno.test("the mailbox, pairing, Quit and the start at login are not in it", () => {
  const code = textsOf(/\.(js|css)$/);
  assert.match(code, /saved-mail\/open/);
  for (
    const word of [
      "mail/send",
      "mail-frame",
      "mail-rows",
      "pairing/",
      "Quit EBP",
      "when I log in",
      "ebp-token",
      "imapflow",
    ]
  ) {
    assert.ok(!code.includes(word), word);
  }
});

Deno.test("the licences of what is bundled, lazily or not, come with it", () => {
  const names = [...textOf("LICENSES.txt").matchAll(/^== (\S+)/gm)].map(([, name]) => name);
  for (const name of ["preact", "@noble/post-quantum", "@zxcvbn-ts/core", "postal-mime", "buffer", "qr"]) {
    assert.ok(names.includes(name), name);
  }
});

Deno.test("only the site's files are served, and only to localhost", () => {
  const ask = (url, method) => answerFor(site, new Request(url, { method }));
  assert.match(ask("http://localhost:1/").headers.get("content-security-policy"), /frame-ancestors 'none'/);
  assert.match(ask("http://localhost:1/sw.js?a").headers.get("content-type"), /^text\/javascript/);
  assert.equal(
    ask("http://127.0.0.1:1//example.org").headers.get("location"),
    "http://localhost:1//example.org",
  );
  assert.equal(ask("http://example.org:1/").status, 403);
  assert.equal(ask("http://localhost:1/share", "POST").status, 405);
  for (const path of ["%2e%2e/deno.json", "app/", "constructor", "%"]) {
    assert.equal(ask(`http://localhost:1/${path}`).status, 404, path);
  }
});

Deno.test("ebp web opens the browser, leaves the store alone, explains a bad port, and stops on a signal", async () => {
  const me = user();
  chmodSync(me.write("browser", '#!/bin/sh\necho "$1" > "$HOME/opened"\n'), 0o755);
  const child = me.start(["web", "--port", "0"], { env: { BROWSER: me.path("browser") } });
  const ended = once(child, "close");
  try {
    const url = await until(() => existsSync(me.path("opened")) && me.read("opened").trim(), "the browser");
    assert.match(await (await fetch(url)).text(), /<title>EBP/);
    const [taken, wrong, completed] = await Promise.all([
      me.fails("busy", ["web", "--no-open", "--port", new URL(url).port]),
      me.fails("invalid-argument", ["web", "--port", "65536"]),
      me.ok(["__complete", "web", "--po"]),
    ]);
    assert.match(taken.hint, /--port/);
    assert.match(wrong.message, /--port is "65536"/);
    assert.equal(completed.stdout, "--port\n");
  } finally {
    Deno.kill(child.pid, "SIGINT");
  }
  assert.deepEqual(await ended, [0, null]);
  assert.ok(!existsSync(me.path(".ebp")));
});
