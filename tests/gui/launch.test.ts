/** `ebp gui`, as the real program. A script stands in for the browser, and notes its arguments. */
import assert from "node:assert/strict";
import { once } from "node:events";
import { chmodSync, existsSync, mkdirSync, readdirSync, readFileSync, statSync } from "node:fs";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { tempDir, user } from "../support/cli.ts";
import { until } from "../support/until.ts";
import { codeOf } from "./harness.ts";

const linkIn = (text) => /http:\S+#enter=\w+/.exec(text)?.[0];

async function post(link, path, body, token) {
  const init = { method: "POST", body: JSON.stringify(body), headers: { authorization: `Bearer ${token}` } };
  return await (await fetch(new URL(path, link), init)).json();
}

const enter = async (link) => (await post(link, "/enter", { code: codeOf(link) })).token;

Deno.test("it opens a one-time link through a private file, and gives a new one when it is run again", async () => {
  const alice = user();
  const browser = alice.write("browser", '#!/bin/sh\necho "$@" > noting && mv noting arguments\n');
  chmodSync(browser, 0o700);
  const home = tempDir();
  const child = alice.start(["gui", "--home", home], { env: { GUI_BACKEND_PORT: "0", BROWSER: browser } });
  const closed = once(child, "close");
  try {
    let link;
    for await (const line of createInterface(child.stdout)) if ((link = linkIn(line))) break;
    child.stdout.resume();
    child.stderr.resume();
    await until(() => existsSync(alice.path("arguments")), "the browser");
    const opened = alice.read("arguments").trim();
    const file = fileURLToPath(opened);
    assert.ok(!opened.includes(codeOf(link)) && file.startsWith(home));
    assert.deepEqual([statSync(file).mode & 0o777, linkIn(readFileSync(file, "utf8"))], [0o600, link]);
    const token = await enter(link);
    assert.deepEqual([token.length, await enter(link), existsSync(file)], [64, undefined, false]);

    const env = { GUI_BACKEND_PORT: new URL(link).port };
    const { stdout } = await alice.ok(["--home", home, "gui", "--no-open"], { env });
    assert.match(stdout, /already running/);
    assert.deepEqual([typeof await enter(linkIn(stdout)), await enter(linkIn(stdout))], [
      "string",
      undefined,
    ]);
    const forged = await post(link, "/link", { nonce: "0".repeat(64), ask: "0".repeat(64) });
    assert.equal(forged.code, "unauthorized");

    await alice.ok(["--home", home, "generate", "alice"]);
    assert.equal((await post(link, "/internal/status", {}, token)).value.current, "alice");
  } finally {
    if (child.exitCode === null) Deno.kill(child.pid, "SIGTERM");
    await closed;
  }
  assert.deepEqual([child.exitCode, readdirSync(`${home}/.ebp/gui`)], [0, []]);
  assert.equal(existsSync(alice.path(".ebp")), false);
});

Deno.test("a program that holds the port gets no secret, and the user gets a clear message and no link", async () => {
  const heard = [];
  await using other = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, async (request) => {
    const body = await request.json();
    heard.push(JSON.stringify([request.url, [...request.headers], body]));
    return Response.json({ reply: body.ask });
  });
  const [alice, { port }, token] = [user(), other.addr, "ab".repeat(32)];
  mkdirSync(alice.path(".ebp/gui"), { recursive: true });
  alice.write(`.ebp/gui/token-${port}`, token);
  const { code, stdout, stderr } = await alice.run(["gui", "--no-open"], {
    env: { GUI_BACKEND_PORT: String(port) },
  });
  assert.deepEqual([code, stdout, heard.length, heard[0].includes(token)], [1, "", 1, false]);
  assert.match(stderr, new RegExp(`port ${port} is taken[^]*GUI_BACKEND_PORT`));
});
