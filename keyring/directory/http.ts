/** Requests to a key server, bounded in size and time. It follows no redirect, which could leave HTTPS. */
import { EbpError } from "../../core/mod.ts";
import { attempt } from "../../core/base/mod.ts";
import {
  boundedText,
  isJsonObject,
  type JsonObject,
  parseJsonObject,
  printable,
  quote,
} from "../../core/text/mod.ts";
import { NoReply } from "../host/no-reply.ts";
import type { Keyring } from "../store/keyring.ts";
import { cancelled, waitOut } from "./patience.ts";
import { requireServer } from "./server-url.ts";

const TIMEOUT_MS = 30_000;
const MAX_REPLY_BYTES = 32 * 1024 * 1024;
const CLOSED =
  "it refuses this web app, as a 1.0 or reference server does until its operator adds the app to ALLOWED_ORIGINS";
const ETAG = /^(W\/)?"[!#-~]{0,200}"$/;

/** By method and route, a member that only a key server's reply has. A 200 from anything else proves nothing. */
const EVIDENCE: readonly (readonly [RegExp, (body: JsonObject) => boolean])[] = [
  [/^POST \/identity$/, ({ fingerprint }) => typeof fingerprint === "string"],
  [/^POST \/hierarchy\/propose$/, ({ ok, proposal }) => ok === true && isJsonObject(proposal)],
  [/^POST \/verify-email$/, ({ status }) => status === "verified" || status === "already_verified"],
  [/^POST /, ({ ok }) => ok === true],
  [/^GET \/identity\//, (body) => "signingKey" in body],
  [/^GET \/identities/, ({ identities }) => Array.isArray(identities)],
  [/^GET \/revocations\//, ({ revocations }) => Array.isArray(revocations)],
  [/^GET \/hierarchy\/pending\//, ({ proposals }) => Array.isArray(proposals)],
  [/^GET \/hierarchy\//, ({ relationships }) => Array.isArray(relationships)],
];

interface Reply {
  /** The method and the route. */
  readonly asked: string;
  readonly status: number;
  readonly headers: Headers;
  /** Undefined where the reply is not a JSON object. */
  readonly body?: JsonObject;
}

/** In our own words, as the runtime's repeat the URL. `closed` says why this peer might keep a browser out. */
export function whyUnreachable(error: unknown, closed: string): string {
  if (error instanceof NoReply) {
    return {
      offline: "this device is offline",
      redirect: "it answers with a redirect, which EBP does not follow in a browser",
      hidden: `either the connection failed, or ${closed}`,
    }[error.reason];
  }
  const detail = `${error} ${(error as Error).cause}`;
  return /TimeoutError/.test(detail)
    ? `it did not answer within ${TIMEOUT_MS / 1000} seconds`
    : /certificate/i.test(detail)
    ? "its TLS certificate is not valid"
    : /refused/i.test(detail)
    ? "nothing is listening there"
    : /dns|lookup/i.test(detail)
    ? "its name is not known"
    : "the connection failed";
}

function unreachable(server: string, error: unknown): EbpError {
  if (error instanceof EbpError) return error;
  return new EbpError(
    "unavailable",
    `cannot reach the key server ${server}: ${whyUnreachable(error, CLOSED)}`,
    "check the URL and your connection",
  );
}

async function sendOnce(keyring: Keyring, route: string, body?: object, tag?: string | null): Promise<Reply> {
  const [server, method, signal] = [requireServer(keyring), body ? "POST" : "GET", keyring.errand?.signal];
  if (signal?.aborted) throw cancelled();
  const control = new AbortController();
  const timer = setTimeout(() => control.abort(new DOMException("", "TimeoutError")), TIMEOUT_MS);
  const stop = (): void => control.abort();
  signal?.addEventListener("abort", stop);
  try {
    const response = await keyring.host.fetch(`${server}/api/v1${route}`, {
      method,
      headers: {
        accept: "application/json",
        ...body && { "content-type": "application/json" },
        ...tag && { "if-none-match": tag },
      },
      body: body && JSON.stringify(body),
      redirect: "manual",
      signal: control.signal,
    });
    const text = await boundedText(response, MAX_REPLY_BYTES, "the key server's reply");
    return {
      asked: `${method} ${route}`,
      status: response.status,
      headers: response.headers,
      body: text ? attempt(() => parseJsonObject(text, "the reply")) : undefined,
    };
  } catch (error) {
    throw signal?.aborted ? cancelled() : unreachable(server, error);
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener("abort", stop);
  }
}

/** GET, or POST where there is a `body`. It waits out a rate limit, as a request that met one has had no effect. */
async function send(keyring: Keyring, route: string, body?: object, tag?: string | null): Promise<Reply> {
  for (let waited = 0;;) {
    const reply = await sendOnce(keyring, route, body, tag);
    const seconds = reply.status === 429 && await waitOut(keyring, reply, waited);
    if (!seconds) return reply;
    waited += seconds;
  }
}

const notKeyServer = (keyring: Keyring, { status }: Reply): EbpError =>
  new EbpError(
    "unavailable",
    `no key server answers at ${requireServer(keyring)}: the reply (status ${status}) is not that of one`,
    'check the URL with "ebp server"',
  );

/** A wrong URL gives 404 too. So it takes a key server's own words for "not there", or else its answer at /health. */
async function isAbsent(keyring: Keyring, reply: Reply): Promise<boolean> {
  // Older servers said it with a 400.
  if (reply.body?.error === "unknown subject") return reply.status === 404 || reply.status === 400;
  if (reply.status !== 404) return false;
  if (reply.body && typeof (await send(keyring, "/health")).body?.protocolVersion === "string") return true;
  throw notKeyServer(keyring, reply);
}

/** The body of a successful reply. Any other becomes an error, with the server's words made safe to print. */
function accepted(keyring: Keyring, reply: Reply): JsonObject {
  const { asked, status, body } = reply;
  if (status < 300 && body && EVIDENCE.find(([route]) => route.test(asked))?.[1](body)) return body;
  const said = typeof body?.error === "string" ? `: ${quote(body.error)}` : "";
  const hint = typeof body?.hint === "string" ? printable(body.hint.slice(0, 300)) : "";
  if (status === 429) {
    throw new EbpError("rate-limited", `the key server is limiting requests${said}`, "try again in a minute");
  }
  if (status >= 500) {
    const message = `the key server failed with status ${status}${said}`;
    throw new EbpError("unavailable", message, hint || "try again later");
  }
  if (!said || status < 400) throw notKeyServer(keyring, reply);
  throw new EbpError("rejected", `the key server refused${said}`, hint);
}

export async function request(keyring: Keyring, route: string, body?: object): Promise<JsonObject> {
  const reply = await send(keyring, route, body);
  await isAbsent(keyring, reply);
  return accepted(keyring, reply);
}

/** Undefined only for a definite "not there". What is needed to ask again cheaply goes into `tags`. */
export async function lookUp(
  keyring: Keyring,
  route: string,
  tags: Record<string, string | null> = {},
): Promise<JsonObject | undefined> {
  const reply = await send(keyring, route);
  const body = await isAbsent(keyring, reply) ? undefined : accepted(keyring, reply);
  tags[route] = body ? ETAG.exec(reply.headers.get("etag") ?? "")?.[0] ?? "" : null;
  return body;
}

/** Whether a route still has the reply that {@link lookUp} noted. */
export async function isUnchanged(keyring: Keyring, route: string, tag: string | null): Promise<boolean> {
  const reply = await send(keyring, route, undefined, tag);
  if (reply.status === 429 || reply.status >= 500) accepted(keyring, reply);
  return tag === null ? await isAbsent(keyring, reply) : reply.status === 304;
}
