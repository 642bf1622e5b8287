/** Who gets in, and what a request can reach. */
import assert from "node:assert/strict";
import { mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { startBackend } from "../../gui/mod.ts";
import { exportPublic } from "../../keyring/mod.ts";
import { tempDir } from "../support/cli.ts";
import { PASSWORD, startGui } from "../support/gui.ts";
import { codeOf, MINUTE, rawRequest, routesOf, statusLine, testClock } from "./harness.ts";

const EXTENSION = `chrome-extension://${"a".repeat(32)}`;

function hasIpv6() {
  try {
    return !Deno.listen({ hostname: "::1", port: 0 }).close();
  } catch {
    return false;
  }
}

const ask = (gui, { method, path }, options) =>
  gui.send(path, { body: method === "POST" ? {} : undefined, ...options });

Deno.test("it listens on both loopback addresses", { ignore: !hasIpv6() }, async () => {
  await using gui = await startGui();
  for (const address of ["127.0.0.1", "::1"]) {
    const headers = { host: `localhost:${gui.port}` };
    assert.equal((await rawRequest(gui.port, "/", { address, headers })).status, 200);
  }
});

Deno.test("it listens nowhere else", { ignore: Deno.build.os !== "linux" }, async () => {
  await using gui = await startGui();
  // A listener on every address would leave no other free on its port.
  Deno.listen({ hostname: "127.0.0.2", port: gui.port }).close();
});

Deno.test("it does not start where another program holds either address", async () => {
  for (const hostname of hasIpv6() ? ["127.0.0.1", "::1"] : ["127.0.0.1"]) {
    using other = Deno.listen({ hostname, port: 0 });
    const [{ port }, home] = [other.addr, tempDir()];
    await assert.rejects(startBackend({ home, port, env: {}, print() {} }), {
      code: "busy",
      message: new RegExp(`port ${port} is taken`),
    });
    assert.deepEqual(readdirSync(home), []);
  }
});

Deno.test("every route refuses a foreign Host or Origin, even with its token", async () => {
  await using gui = await startGui();
  const { port } = gui;
  const hosts = ["evil.example", `evil.example:${port}`, `localhost.evil.example:${port}`, "localhost"];
  const origins = [
    "null",
    "https://evil.example",
    `http://localhost:${port + 1}`,
    `https://localhost:${port}`,
  ];
  for (const [index, route] of (await routesOf(gui)).entries()) {
    const { path, method } = route;
    const token = route.access === "page" ? gui.pageToken : gui.token;
    const headers = { host: hosts[index % hosts.length], authorization: `Bearer ${token}` };
    assert.equal((await rawRequest(port, path, { method, headers })).status, 403, path);
    for (const origin of [origins[index % origins.length], ...route.extensions ? [] : [EXTENSION]]) {
      assert.equal((await ask(gui, route, { token, headers: { origin } })).status, 403, `${origin} ${path}`);
    }
  }
  const own = await gui.send("/api/v1/contacts", { token: gui.token, headers: { origin: gui.url } });
  assert.equal(own.status, 200);
  const headers = { origin: "https://evil.example", "access-control-request-method": "POST" };
  const preflight = await gui.send("/api/v1/sign", { method: "OPTIONS", headers });
  assert.deepEqual([preflight.status, preflight.headers.get("access-control-allow-origin")], [403, null]);
});

Deno.test("every API route is 401 without its own kind of token, and a cookie or query is no token", async () => {
  await using gui = await startGui();
  const routes = await routesOf(gui);
  const isApi = ({ path }) => /^\/(api|internal)\//.test(path);
  // A route that is added here must check a secret of its own, or have nothing to hide.
  assert.deepEqual(routes.filter(({ access }) => access === "public").map(({ path }) => path).sort(), [
    "/",
    "/api/v1/extension",
    "/app.css",
    "/app.js",
    "/download/:ticket",
    "/enter",
    "/icon.svg",
    "/link",
    "/mail-frame",
  ]);
  for (const { path, access } of routes.filter(({ access }) => access !== "public")) {
    assert.match(path, access === "page" ? /^\/internal\// : /^\/api\/v1\//);
  }
  const unknown = [{ method: "GET", path: "/api/v1/nothing" }, { method: "POST", path: "/internal/nothing" }];
  for (const route of [...routes.filter(isApi), ...unknown, { method: "GET", path: "/download/0" }]) {
    const [right, other] = route.path.startsWith("/api/")
      ? [gui.token, gui.pageToken]
      : [gui.pageToken, gui.token];
    const headers = { cookie: `ebp-token=${right}; token=${right}` };
    const replies = await Promise.all([
      ask(gui, { ...route, path: `${route.path}?token=${right}` }, { headers }),
      ask(gui, route, { token: other }),
    ]);
    assert.deepEqual(replies.map(({ status }) => status), [401, 401], route.path);
  }
  assert.equal((await gui.send("/api/v1/nothing", { token: gui.token })).status, 404);
});

Deno.test("a link works once, for a quarter of an hour, and its token until EBP stops", async () => {
  const [clock, home] = [testClock(), tempDir()];
  const gui = await startGui({ home, now: clock.now });
  const enter = async (code, token) => (await gui.send("/enter", { body: { code }, token })).body.token;
  const [first, second] = [gui.newLink(), gui.newLink()].map(codeOf);
  const entered = await gui.send("/enter", { body: { code: first } });
  const { token } = entered.body;
  assert.equal(entered.headers.get("set-cookie"), null);
  assert.deepEqual([await enter(first), await enter(), await enter(gui.token)], Array(3).fill(undefined));
  clock.time += 15 * MINUTE;
  assert.equal(await enter(second), undefined);
  assert.equal(await enter(undefined, token), token);

  const path = join(home, ".ebp", "gui", `token-${gui.port}`);
  assert.deepEqual([path, join(path, "..")].map((each) => statSync(each).mode & 0o777), [0o600, 0o700]);
  await gui.close();
  assert.deepEqual(readdirSync(join(path, "..")), []);
  await using next = await startGui({ home });
  assert.equal((await next.send("/internal/status", { body: {}, token })).status, 401);
  assert.equal((await next.send("/api/v1/contacts", { token: gui.token })).status, 401);
});

Deno.test("the tables of links and pages are bounded, and new links do not push out a browser that is in", async () => {
  await using gui = await startGui();
  const enter = async (link, token) =>
    (await gui.send("/enter", { body: { code: codeOf(link) }, token })).body.token;
  const links = Array.from({ length: 17 }, gui.newLink);
  assert.deepEqual([await enter(links[0]), typeof await enter(links[1])], [undefined, "string"]);
  for (let count = 0; count < 64; count++) await enter(gui.newLink(), gui.pageToken);
  await gui.call("status");
  for (let count = 0; count < 63; count++) await enter(gui.newLink());
  await assert.rejects(gui.call("status"), { code: "unauthorized" });
});

Deno.test("every answer forbids framing, caching and other sites' reading, and the page has a strict CSP", async () => {
  await using gui = await startGui();
  for (const path of ["/", "/app.js", "/app.css", "/icon.svg", "/nothing", "/api/v1/contacts"]) {
    const { headers, text } = await gui.send(path);
    const policy = headers.get("content-security-policy");
    for (const rule of ["default-src 'none'", "script-src 'self';", "frame-ancestors 'none'"]) {
      assert.ok(policy.includes(rule), `${path}: ${rule}`);
    }
    assert.doesNotMatch(policy, /unsafe|\*|http/);
    const names = [
      "x-frame-options",
      "cache-control",
      "cross-origin-resource-policy",
      "x-content-type-options",
    ];
    assert.deepEqual(names.map((name) => headers.get(name)), ["DENY", "no-store", "same-origin", "nosniff"]);
    assert.ok(![gui.token, gui.pageToken].some((secret) => text.includes(secret)));
  }
  const moved = await rawRequest(gui.port, "/");
  assert.deepEqual([moved.status, moved.headers.location], [307, `${gui.url}/`]);
});

Deno.test("no URL reaches the file system, under any encoding", async () => {
  await using gui = await startGui();
  for (const up of ["../", "..%2f", "%2e%2e/", "%252e%252e%252f", "..\\", "%c0%ae%c0%ae/", "/", "%00"]) {
    for (const path of [`/${up}deno.json`, `/app.js/${up}${up}deno.json`, `/download/${up}deno.json`]) {
      const { status, text } = await rawRequest(gui.port, path);
      assert.ok([401, 404].includes(status) && !text.includes("imports"), `${path}: ${status}`);
    }
  }
});

Deno.test("a request cannot name another home, or a path", async () => {
  await using gui = await startGui({ name: "alice" });
  await using other = await startGui({ name: "bob" });
  const file = join(other.home, "bob.json");
  writeFileSync(file, await exportPublic(other.keyring, { details: true }));
  const { home } = other;
  assert.equal((await gui.api(`contacts?home=${home}`)).status, 400);
  const { body } = await gui.api("encrypt", { message: "Hello", recipients: ["alice"], home });
  assert.equal(body.error, '"home" in the request is not a known field');
  await assert.rejects(gui.call("status", { home }), { code: "invalid-argument" });

  assert.equal((await gui.api("encrypt", { message: "Hello", recipients: [file] })).status, 404);
  const before = readdirSync(home, { recursive: true });
  for (const name of [join(home, ".ebp", "bob"), join("..", "..", home.split("/").at(-1), ".ebp", "bob")]) {
    const refused = { code: /invalid-argument|not-found/ };
    await assert.rejects(gui.unlock(name), refused);
    await assert.rejects(gui.call("identities/remove", { identity: name }), refused);
    await assert.rejects(gui.call("identities/create", { name: `${name}2`, password: PASSWORD }), refused);
    await assert.rejects(gui.call("contacts/import", { name, text: readFileSync(file, "utf8") }), refused);
  }
  assert.deepEqual(readdirSync(home, { recursive: true }), before);
});

Deno.test("errors and warnings about the store's files do not give its place away", async () => {
  for (const folder of ["plain", "long".repeat(50), "new\nline"]) {
    const root = tempDir();
    const home = join(root, folder);
    mkdirSync(join(home, ".ebp", "contacts"), { recursive: true });
    await using gui = await startGui({ home });
    for (const file of ["contacts/bob.json", "alice.identity.json", "gui/settings.json"]) {
      writeFileSync(join(home, ".ebp", file), "{");
    }
    const page = (route, body) => gui.send(`/internal/${route}`, { body, token: gui.pageToken });
    const replies = [
      await gui.api("contacts"),
      await gui.api("encrypt", { message: "Hello", recipients: ["bob"] }),
      await page("contacts/list", {}),
      await page("unlock", { identity: "alice", password: PASSWORD }),
      await page("settings/auto-lock", { minutes: 5 }),
    ];
    for (const { text } of replies) assert.ok(text.includes("~/.ebp") && !text.includes(root), text);
  }
});

Deno.test("a body over its route's limit is refused before it ends", async () => {
  await using gui = await startGui();
  const post = (path, token, rest) =>
    statusLine(
      gui.port,
      `POST ${path} HTTP/1.1\r\nHost: localhost:${gui.port}\r\nAuthorization: Bearer ${token}\r\n${rest}`,
    );
  const endless = (bytes) => `Transfer-Encoding: chunked\r\n\r\nffffff\r\n${" ".repeat(bytes)}`;
  const replies = [
    await post("/enter", "none", endless(1025)),
    await post("/link", "none", "Content-Length: 1025\r\n\r\n"),
    await post("/internal/unlock", gui.pageToken, endless(2 ** 20 + 1)),
    await post("/internal/files/hold", gui.pageToken, `X-EBP-Input-Bytes: ${2 ** 20 + 1}\r\n${endless(1)}`),
    await post("/api/v1/decrypt", gui.token, `Content-Length: ${2 ** 28 + 1}\r\n\r\n`),
  ];
  assert.deepEqual(replies, Array(5).fill("HTTP/1.1 413"));
  assert.equal(await post("/api/v1/decrypt", "none", endless(1)), "HTTP/1.1 401");
  const headers = { "x-ebp-input-bytes": "99" };
  const short = await gui.send("/internal/files/hold", {
    body: { name: "a" },
    token: gui.pageToken,
    headers,
  });
  assert.deepEqual([short.status, short.body.error.code], [400, "cut-off"]);
});
