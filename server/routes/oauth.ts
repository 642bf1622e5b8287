/** Token exchange for mail clients. The server adds its client secret, and neither stores nor logs a token. */
import { Buffer } from "node:buffer";
import * as v from "valibot";
import { attempt } from "../../core/base/mod.ts";
import { boundedText, type JsonObject, parseJsonObject, textUpTo } from "../../core/text/mod.ts";
import { isLoopbackUrl, OAUTH_PROVIDERS, type OAuthProvider } from "../config.ts";
import { API, type Call, Reply, type Route, route } from "../http/route.ts";
import { Refusal } from "../refusal.ts";

const TIMEOUT_MS = 15_000;
const MAX_REPLY_BYTES = 256 * 1024;

const provider = v.picklist(OAUTH_PROVIDERS);
const token = v.pipe(textUpTo(8192), v.nonEmpty("is empty"));
const offer = v.object({ clientId: v.string(), configured: v.boolean() });
const tokens = v.object({ accessToken: v.string(), refreshToken: v.string(), tokenExpiry: v.number() });
const statuses = { 500: "The provider is not configured.", 502: "The provider refused, or did not answer." };

async function post(url: string, form: URLSearchParams): Promise<JsonObject | undefined> {
  try {
    const signal = AbortSignal.timeout(TIMEOUT_MS);
    const response = await fetch(url, { method: "POST", body: form, redirect: "manual", signal });
    return parseJsonObject(await boundedText(response, MAX_REPLY_BYTES), "the reply");
  } catch {
    return undefined;
  }
}

/** The token came straight from the provider over TLS, so its signature adds nothing (OpenID Connect, 3.1.3.7). */
function addressIn(idToken: unknown): string {
  const claims = Buffer.from(String(idToken).split(".")[1] ?? "", "base64url").toString();
  const { email, preferred_username: user } = attempt(() => parseJsonObject(claims, "the token")) ?? {};
  return [email, user].find((each) => typeof each === "string") ?? "";
}

async function exchange(
  { config, now }: Call,
  name: OAuthProvider,
  fields: Record<string, string>,
): Promise<Reply> {
  const client = config.oauth[name];
  if (!client) throw new Refusal(500, "unsupported", `this server has no OAuth client for ${name}`);
  const form = new URLSearchParams({
    ...fields,
    client_id: client.id,
    ...client.secret && { client_secret: client.secret },
  });
  const reply = await post(client.tokenUrl, form) ?? {};
  if (typeof reply.access_token !== "string") {
    // A description could repeat what was sent, the secret included, so only the code is passed on.
    const providerError = /^[a-z_]{1,40}$/.exec(String(reply.error ?? ""))?.[0];
    const error = providerError ? `the provider refused: ${providerError}` : "the provider did not answer";
    return Reply.json({ error, code: providerError ? "rejected" : "unavailable", providerError }, 502);
  }
  return Reply.json({
    accessToken: reply.access_token,
    refreshToken: typeof reply.refresh_token === "string" ? reply.refresh_token : fields.refresh_token ?? "",
    tokenExpiry: now + (Number(reply.expires_in) || 3600) * 1000,
    email: fields.code && addressIn(reply.id_token),
  });
}

export const oauthRoutes: readonly Route[] = [
  route({
    id: "getOAuthConfig",
    method: "GET",
    path: `${API}/mail/oauth/config`,
    summary: "The OAuth clients that this server offers for mail",
    origins: "named",
    result: v.object({ providers: v.object({ gmail: offer, outlook: offer }) }),
  }, ({ config }) => {
    const offered = (name: OAuthProvider) => ({
      clientId: config.oauth[name]?.id ?? "",
      configured: !!config.oauth[name],
    });
    return { providers: { gmail: offered("gmail"), outlook: offered("outlook") } };
  }),

  route({
    id: "exchangeOAuthCode",
    method: "POST",
    path: `${API}/mail/oauth/exchange`,
    summary: "Trade an authorization code for tokens",
    origins: "named",
    perMinute: 10,
    body: v.object({
      provider,
      code: token,
      redirectUri: textUpTo(512),
      codeVerifier: v.optional(textUpTo(128)),
    }),
    result: v.object({ ...tokens.entries, email: v.string() }),
    statuses,
  }, (call, { body: { provider, code, redirectUri, codeVerifier } }) => {
    // Otherwise this would redeem codes that were meant for a web site using the same client.
    if (!isLoopbackUrl(URL.parse(redirectUri))) {
      throw new Refusal(400, "invalid-argument", "redirectUri must be an http address on loopback");
    }
    const fields = { grant_type: "authorization_code", code, redirect_uri: redirectUri };
    return exchange(call, provider, { ...fields, ...codeVerifier && { code_verifier: codeVerifier } });
  }),

  route(
    {
      id: "refreshOAuthToken",
      method: "POST",
      path: `${API}/mail/oauth/refresh`,
      summary: "Trade a refresh token for fresh tokens",
      origins: "named",
      perMinute: 20,
      body: v.object({ provider, refreshToken: token }),
      result: tokens,
      statuses,
    },
    (call, { body }) =>
      exchange(call, body.provider, { grant_type: "refresh_token", refresh_token: body.refreshToken }),
  ),
];
