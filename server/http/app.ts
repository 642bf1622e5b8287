/** What happens around every route: admission, rate limits, errors, headers, metrics and the log. */
import { type Context, Hono } from "hono";
import { PatternRouter } from "hono/router/pattern-router";
import { EbpError } from "../../core/mod.ts";
import { databaseCause } from "../causes.ts";
import { codingFor, compress, etagOf, isNamed } from "../coding.ts";
import { describeError, type Log } from "../log.ts";
import { Outage, Refusal } from "../refusal.ts";
import { Caller } from "./caller.ts";
import type { Drain } from "./drain.ts";
import { admitOrigin, PREFLIGHT, sharedWith } from "./origins.ts";
import type { RateLimiter } from "./rate-limit.ts";
import { type Call, Reply, type Route, route, type Services, UNCHANGED } from "./route.ts";

type Connection = Deno.ServeHandlerInfo<Deno.NetAddr>;

interface AppParts {
  readonly services: Services;
  readonly limiter: RateLimiter;
  readonly drain: Drain;
  readonly log: Log;
  readonly now: () => number;
}

/** A shorter text fits one packet as it is. */
const WORTH_COMPRESSING = 1024;

function noSuchRoute(method: Route["method"]): Route {
  return route({ id: "", method, path: "*", summary: "" }, () => {
    throw new Refusal(404, "not-found", "there is no such route", "/api/v1/openapi.json lists them");
  });
}

/** Neither a rate limit nor a shutdown refuses it: a browser would hide that status from the page. */
const preflight = (origins?: Route["origins"]): Route =>
  route({ id: "", method: "GET", path: "*", summary: "", origins }, () => PREFLIGHT);

function refusalReply(refusal: Refusal, traceId?: string): Reply {
  const { message, code, hint, status, headers, reason } = refusal;
  return Reply.json({ error: message, code, hint: hint || undefined, reason, traceId }, status, headers);
}

export function createApp(
  routes: readonly Route[],
  { services, limiter, drain, log, now }: AppParts,
): Hono<{ Bindings: Connection }> {
  const { config, store, mailer, metrics } = services;
  const everywhere = {
    "x-content-type-options": "nosniff",
    "vary": "origin",
    ...config.hsts && { "strict-transport-security": config.hsts },
  };

  function failure(error: unknown, route: Route, name: string, call: Call): Reply {
    const render = (refusal: Refusal, traceId?: string): Reply =>
      route.refuse?.(refusal, call) ?? refusalReply(refusal, traceId);
    if (error instanceof Outage) {
      log("error", "database", { route: name, error: error.fault, cause: databaseCause(error.fault) });
    }
    if (error instanceof Refusal) return render(error);
    // Core found fault with a key, proof or certificate.
    if (error instanceof EbpError) return render(new Refusal(400, error.code, error.message));
    const traceId = crypto.randomUUID();
    log("error", "failure", { route: name, traceId, ...describeError(error) });
    return render(new Refusal(500, "internal", "internal error", `tell the operator: ${traceId}`), traceId);
  }

  async function answer(route: Route, call: Call): Promise<Reply> {
    try {
      drain.enter();
      return await withinLimits(route, call);
    } finally {
      drain.leave();
    }
  }

  async function withinLimits(route: Route, call: Call): Promise<Reply> {
    const known = route.currentTag && call.request.header("if-none-match");
    if (known) {
      if (config.rateLimits) await limiter.check(UNCHANGED, call.caller.network, call.now);
      const etag = await route.currentTag!(call);
      if (etag && isNamed(etag, known)) return new Reply(304, null, { etag });
    }
    if (config.rateLimits && route.limit !== "none") {
      await limiter.check(route.limit, call.caller.network, call.now);
    }
    return await route.run(call);
  }

  function respond(reply: Reply, request: Request, origin: string | undefined): Response | Promise<Response> {
    const { status, body } = reply;
    const headers: Record<string, string> = { "cache-control": "no-store", ...everywhere, ...reply.headers };
    if (origin) Object.assign(headers, sharedWith(origin));
    if ((status !== 200 && status !== 304) || request.method === "POST") {
      return new Response(body, { status, headers });
    }
    // A cache must ask each time, or it could hide a revocation.
    headers["cache-control"] = "no-cache";
    headers.vary = "origin, accept-encoding";
    const etag = headers.etag ??= etagOf(body as string);
    const isGzip = codingFor(request.headers.get("accept-encoding")) === "gzip";
    // A strong tag would promise the same bytes. The weak one matches the plain reply's, and the other way round.
    if (isGzip) headers.etag = `W/${etag}`;
    if (isNamed(etag, request.headers.get("if-none-match"))) {
      delete headers["content-encoding"];
      return new Response(null, { status: 304, headers });
    }
    if (!isGzip || typeof body !== "string" || body.length < WORTH_COMPRESSING) {
      return new Response(body, { headers });
    }
    headers["content-encoding"] = "gzip";
    return compress(body).then((bytes) => new Response(bytes, { headers }));
  }

  function serve(route: Route): (context: Context<{ Bindings: Connection }>) => Promise<Response> {
    const name = `${route.method} ${route.path}`;
    return async ({ req: request, env }) => {
      const started = performance.now();
      const call: Call = {
        config,
        store,
        mailer,
        metrics,
        request,
        caller: new Caller(request.raw, env, config),
        now: now(),
      };
      let origin: string | undefined;
      let reply: Reply;
      try {
        // First, so that a page can read every other refusal.
        origin = admitOrigin(route, call);
        call.caller.admitHost(route.origins === "all");
        reply = await (request.method === "OPTIONS" ? route.run(call) : answer(route, call));
      } catch (error) {
        reply = failure(error, route, name, call);
      }
      const responding = respond(reply, request.raw, origin);
      const response = responding instanceof Response ? responding : await responding;
      const { status } = response;
      const ms = performance.now() - started;
      metrics.request(name, status, ms / 1000);
      const isRoutine = status === 429 || (route.method === "GET" && status < 500);
      log(isRoutine ? "debug" : "info", "request", { route: name, status, ms: Math.round(ms) });
      return response;
    };
  }

  // The paths under /hierarchy overlap, for which Hono would fall back to its slowest router.
  const app = new Hono<{ Bindings: Connection }>({ router: new PatternRouter() });
  for (const each of routes) app.on(each.method, each.path, serve(each));
  for (const { path, origins } of routes) if (origins) app.options(path, serve(preflight(origins)));
  app.options("*", serve(preflight()));
  const [otherPost, other] = [serve(noSuchRoute("POST")), serve(noSuchRoute("GET"))];
  return app.notFound((context) => (context.req.method === "POST" ? otherPost : other)(context));
}
