/** The token-exchange routes, against a mock provider. */
import assert from "node:assert/strict";
import { startKeyServer } from "../support/key-server.ts";
import { CLIENT, startOAuth } from "../support/oauth.ts";

const redirectUri = "http://127.0.0.1:8787/callback";

async function call(server, route, body) {
  const init = body &&
    { method: "POST", headers: { "content-type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(`${server.url}/api/v1/mail/oauth/${route}`, init);
  return [response.status, await response.json()];
}

/** As the reference's older clients asked: without PKCE. */
async function codeFrom(url) {
  const query = {
    response_type: "code",
    redirect_uri: redirectUri,
    scope: "openid offline_access",
    access_type: "offline",
    login_hint: "ann@example.org",
  };
  const response = await fetch(`${url}?${new URLSearchParams(query)}`, { redirect: "manual" });
  await response.body?.cancel();
  return new URL(response.headers.get("location")).searchParams.get("code");
}

for (const provider of ["gmail", "outlook"]) {
  Deno.test(`${provider}: codes and refresh tokens are exchanged, and no secret is shown or logged`, async () => {
    await using oauth = await startOAuth(provider, { wantsSecret: true });
    await using server = await startKeyServer({
      env: { ...oauth.env, LOG_LEVEL: "debug" },
      now: () => 1_000_000,
    });
    const none = { clientId: "", configured: false };
    assert.deepEqual(await call(server, "config"), [200, {
      providers: { gmail: none, outlook: none, [provider]: { clientId: CLIENT.id, configured: true } },
    }]);

    const code = await codeFrom(oauth.env[`MAIL_OAUTH_${provider.toUpperCase()}_AUTH_URL`]);
    assert.equal(
      (await call(server, "exchange", { provider, code, redirectUri: "https://site.test/" }))[0],
      400,
    );
    const [, first] = await call(server, "exchange", { provider, code, redirectUri });
    assert.deepEqual([oauth.isToken(first.accessToken), first.email, first.tokenExpiry], [
      true,
      "ann@example.org",
      4_600_000,
    ]);
    const [, next] = await call(server, "refresh", { provider, refreshToken: first.refreshToken });
    assert.deepEqual([oauth.isToken(next.accessToken), next.refreshToken === first.refreshToken], [
      true,
      provider === "gmail",
    ]);

    const [status, reused] = await call(server, "exchange", { provider, code, redirectUri });
    assert.deepEqual([status, reused.providerError], [502, "invalid_grant"]);
    for (const secret of [CLIENT.secret, code, ...oauth.tokens()]) {
      assert.ok(!server.log.join().includes(secret));
    }
  });
}

Deno.test("bad input is 400, a provider that is not set up is 500, and both routes are rate-limited", async () => {
  await using server = await startKeyServer({ env: { RATE_LIMIT_DISABLED: "false" }, now: () => 1_000_000 });
  assert.equal((await call(server, "refresh", { provider: "gmail", refreshToken: "x" }))[0], 500);
  for (const [route, left] of [["exchange", 10], ["refresh", 19]]) {
    const statuses = [];
    for (let count = 0; count <= left; count++) {
      statuses.push((await call(server, route, { provider: "yahoo" }))[0]);
    }
    assert.deepEqual(statuses, [...Array(left).fill(400), 429]);
  }
  await assert.rejects(startKeyServer({ env: { MAIL_OAUTH_GMAIL_CLIENT_ID: "id" } }), {
    message: /CLIENT_SECRET too/,
  });
  const env = { MAIL_OAUTH_OUTLOOK_CLIENT_ID: "id", MAIL_OAUTH_OUTLOOK_TOKEN_URL: "http://tokens.test/" };
  await assert.rejects(startKeyServer({ env }), { message: /https/ });
});

Deno.test("whatever a provider answers, only its error code is passed on, and no redirect is followed", async () => {
  let [answer, asked] = [undefined, 0];
  await using provider = Deno.serve(
    { hostname: "127.0.0.1", port: 0, onListen() {} },
    async (request) => (asked++, answer(await request.text(), request.url)),
  );
  const env = {
    MAIL_OAUTH_GMAIL_CLIENT_ID: CLIENT.id,
    MAIL_OAUTH_GMAIL_CLIENT_SECRET: CLIENT.secret,
    MAIL_OAUTH_GMAIL_TOKEN_URL: `http://127.0.0.1:${provider.addr.port}/`,
  };
  await using server = await startKeyServer({ env });
  const answers = [
    (sent) => Response.json({ error: "invalid_client", error_description: sent }, { status: 401 }),
    (sent) => Response.json({ error: sent }, { status: 400 }),
    (sent) => new Response(`<h1>${sent}</h1>`, { status: 503 }),
    (_, url) => Response.redirect(url, 307),
    () => Response.json({ access_token: "a".repeat(300_000) }),
    () => Response.json({ access_token: 5 }),
  ];
  const codes = [];
  for (answer of answers) {
    const [status, body] = await call(server, "refresh", { provider: "gmail", refreshToken: "x" });
    assert.deepEqual([status, JSON.stringify(body).includes(CLIENT.secret)], [502, false]);
    codes.push(body.providerError);
  }
  assert.deepEqual([asked, ...codes], [answers.length, "invalid_client", ...Array(5).fill(undefined)]);

  answer = () => Response.json({ access_token: "a", id_token: "..", expires_in: "soon" });
  const odd = ["", "\0", "\ud800", "a&client_id=b", "x".repeat(9000), 1, null, [], {}];
  const good = { provider: "gmail", code: "a", redirectUri, codeVerifier: "a", refreshToken: "a" };
  for (const route of ["exchange", "refresh"]) {
    for (const body of Object.keys(good).flatMap((key) => odd.map((value) => ({ ...good, [key]: value })))) {
      const [status] = await call(server, route, body);
      assert.ok([200, 400].includes(status), `${status} for ${JSON.stringify(body).slice(0, 200)}`);
    }
  }
});
