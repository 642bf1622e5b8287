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
