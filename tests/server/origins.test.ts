/** Which web pages may call the server, and what they can read of its answers. */
import assert from "node:assert/strict";
import { ROUTES } from "../../server/routes/all.ts";
import { is, startApi, until } from "./harness.ts";

const origin = "https://app.example";
const allowed = ({ headers }) => headers.get("access-control-allow-origin");
const isClosed = ({ path }) => /^\/metrics|\/mail\/oauth\//.test(path);
const FORMS = ["/verify-email", "/remove-email", "/remove-email/request"];

/** A route's preflight, and then the request itself. */
async function ask(api, { method, path }, from = origin) {
  const url = `.${path.replace(/:\w+/, "0".repeat(64))}`;
  const headers = { origin: from, "content-type": "application/json" };
  return [
    await api.send(url, {
      method: "OPTIONS",
      headers: { origin: from, "access-control-request-method": method },
    }),
    await api.send(url, { method, headers, body: method === "POST" ? "{}" : undefined }),
  ];
}

const postForm = (api, path, from) =>
  api.send(path, { method: "POST", headers: { origin: from }, body: new URLSearchParams({ token: "a" }) });

Deno.test("any origin is answered without credentials, but not for metrics, mail sign-in or forms", async () => {
  assert.equal(ROUTES.filter(isClosed).length, 4);
  for (const env of [{}, { ALLOWED_ORIGINS: "*" }]) {
    await using api = await startApi({ env });
    for (const route of ROUTES) {
      const replies = await ask(api, route);
      if (isClosed(route)) {
        for (const reply of [...replies, ...await ask(api, route, "null")]) {
          assert.deepEqual([reply.status, allowed(reply)], [403, null], route.path);
        }
        assert.notEqual((await ask(api, route, api.url))[1].status, 403);
        continue;
      }
      is(replies[0], 204);
      assert.equal(replies[0].headers.get("access-control-allow-headers"), "content-type,if-none-match");
      assert.notEqual(replies[1].status, 403, route.path);
      for (const reply of replies) {
        assert.equal(allowed(reply), route.origins === "all" ? "*" : origin, route.path);
        assert.match(reply.headers.get("vary"), /origin/);
        assert.ok(!reply.headers.has("access-control-allow-credentials") && !reply.headers.has("set-cookie"));
      }
    }
    for (const path of FORMS) {
      assert.match(is(await postForm(api, path, origin), 403), /does not take forms/);
      assert.notEqual((await postForm(api, path, api.url)).status, 403);
    }
  }
});

Deno.test("a list admits its origins to everything, and others only to a domain's files", async () => {
  await using api = await startApi({ env: { ALLOWED_ORIGINS: origin } });
  for (const route of ROUTES) {
    for (const reply of await ask(api, route)) assert.ok(reply.status !== 403 && allowed(reply), route.path);
    for (const reply of await ask(api, route, "https://other.example")) {
      if (route.origins === "all") assert.equal(allowed(reply), "*");
      else assert.deepEqual([reply.status, allowed(reply)], [403, null], route.path);
    }
  }
  is(await postForm(api, FORMS[0], origin), 404);
});

Deno.test("a page can read every refusal, as its preflight passes over a limit and during a shutdown", async () => {
  await using api = await startApi({ env: { RATE_LIMIT_DISABLED: "false" } });
  function isReadable(reply, status) {
    is(reply, status);
    assert.equal(allowed(reply), origin);
    assert.equal(reply.headers.get("access-control-expose-headers"), "etag,retry-after,date");
  }
  const etag = (await api.get("/identities")).headers.get("etag");
  isReadable(await api.get("/identities", { origin, "if-none-match": etag }), 304);
  isReadable(await api.get("/nothing", { origin }), 404);
  isReadable(await api.post("/detail", { detail: "a".repeat(524_288) }, { origin }), 413);
  while ((await api.get("/nothing")).status !== 429);
  const [preflight, limited] = await ask(api, { method: "GET", path: "/api/v1/identities" });
  isReadable(preflight, 204);
  isReadable(limited, 429);

  // A request whose body has not ended keeps the server stopping.
  const socket = await Deno.connect({ hostname: "127.0.0.1", port: Number(new URL(api.url).port) });
  const head =
    "POST /api/v1/identity HTTP/1.1\r\nHost: localhost\r\nExpect: 100-continue\r\nContent-Length: 9";
  await socket.write(new TextEncoder().encode(`${head}\r\n\r\n`));
  await socket.read(new Uint8Array(64));
  const closed = api.close();
  try {
    await until(async () => (await api.get("/health")).status === 503);
    const [preflight, stopping] = await ask(api, { method: "POST", path: "/api/v1/detail" });
    isReadable(preflight, 204);
    isReadable(stopping, 503);
  } finally {
    socket.close();
    await closed;
  }
});

Deno.test("the server has no part of the web app", async () => {
  await using api = await startApi();
  for (const name of ["index.html", "manifest.webmanifest", "app/"]) is(await api.get(name), 404);
});
