/** A mock OAuth provider that keeps Google's or Microsoft's rules, as their documentation gives them. */
import { OAuth2Server } from "oauth2-mock-server";

export const CLIENT = { id: "client-id-1", secret: "client-secret-1" };

/**
 * The result has `env` (the `MAIL_OAUTH_*` settings), `requests` (to the token endpoint), `authorizations`,
 * `introspection` and `isToken` (for the mail servers), `revokeAccess()` and `revokeAll()`.
 */
export async function startOAuth(provider, { wantsSecret = provider === "gmail" } = {}) {
  const server = new OAuth2Server();
  await server.issuer.keys.generate("ES256");
  await server.start(0, "127.0.0.1");
  const url = `http://127.0.0.1:${server.address().port}`;
  const [codes, access, refresh] = [new Map(), new Map(), new Map()];
  const mock = { requests: [], authorizations: [], lifetime: 3600 };

  server.service.on("beforeAuthorizeRedirect", (redirect, request) => {
    const query = Object.fromEntries(new URL(request.url, url).searchParams);
    mock.authorizations.push(query);
    codes.set(redirect.url.searchParams.get("code"), query);
  });
  server.service.on("beforeResponse", (response, { body }) => {
    mock.requests.push(body);
    const refuse = (error, error_description) =>
      Object.assign(response, { statusCode: 400, body: { error, error_description } });
    if (wantsSecret && !body.client_secret) return refuse("invalid_request", "client_secret is missing.");
    if (body.client_id !== CLIENT.id || body.client_secret !== (wantsSecret ? CLIENT.secret : undefined)) {
      return refuse("invalid_client", "The client is not known.");
    }
    const asked = codes.get(body.code);
    codes.delete(body.code);
    const isRefresh = body.grant_type === "refresh_token";
    const fits = asked && asked.redirect_uri === body.redirect_uri &&
      !asked.code_challenge === !body.code_verifier;
    const address = isRefresh ? refresh.get(body.refresh_token) : fits && asked.login_hint;
    if (!address) return refuse("invalid_grant", "The grant is not valid.");
    const issue = (tokens) => {
      const token = crypto.randomUUID();
      tokens.set(token, address);
      return token;
    };
    const lasts = provider === "gmail"
      ? asked?.access_type === "offline"
      : isRefresh || asked.scope.includes("offline_access");
    response.body = {
      token_type: "Bearer",
      access_token: issue(access),
      expires_in: mock.lifetime,
      refresh_token: lasts ? issue(refresh) : undefined,
      id_token: asked?.scope.includes("openid")
        ? `e30.${btoa(JSON.stringify({ email: address })).replaceAll("=", "")}.`
        : undefined,
    };
  });

  const introspector = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, async (request) => {
    const email = access.get(new URLSearchParams(await request.text()).get("token"));
    return Response.json({ active: String(!!email), email });
  });
  const prefix = `MAIL_OAUTH_${provider.toUpperCase()}`;
  return Object.assign(mock, {
    env: {
      [`${prefix}_AUTH_URL`]: `${url}/authorize`,
      [`${prefix}_TOKEN_URL`]: `${url}/token`,
      [`${prefix}_CLIENT_ID`]: CLIENT.id,
      [`${prefix}_CLIENT_SECRET`]: CLIENT.secret,
    },
    introspection: `http://127.0.0.1:${introspector.addr.port}/`,
    isToken: (token) => access.has(token),
    tokens: () => [...access.keys(), ...refresh.keys()],
    revokeAccess: () => access.clear(),
    revokeAll: () => (access.clear(), refresh.clear()),
    [Symbol.asyncDispose]: () => Promise.all([server.stop(), introspector.shutdown()]),
  });
}
