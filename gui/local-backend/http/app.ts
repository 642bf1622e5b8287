/** What happens around every route: who may call it, how its errors read, and the headers. */
import { type Context, Hono } from "hono";
import { EbpError } from "../../../core/mod.ts";
import type { Answer, Failure } from "../../api/endpoint.ts";
import type { Access } from "../access.ts";
import type { Module, Services } from "../module.ts";
import { Refusal, statusOf, withoutHome } from "./refusal.ts";
import type { Call, Route } from "./route.ts";

const HEADERS = {
  "content-security-policy": [
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "img-src 'self' data: blob:",
    "connect-src 'self'",
    "frame-src 'self'",
    "frame-ancestors 'none'",
    "base-uri 'none'",
    "form-action 'none'",
  ].join("; "),
  "cache-control": "no-store",
  "cross-origin-opener-policy": "same-origin",
  "cross-origin-resource-policy": "same-origin",
  "referrer-policy": "same-origin",
  "x-content-type-options": "nosniff",
  "x-frame-options": "DENY",
};

const MAX_WARNINGS = 10;

const isExtension = (origin: string): boolean => /^chrome-extension:\/\/[a-p]{32}$/.test(origin);

export const tokenOf = (request: Request): string =>
  /^Bearer (\S{1,512})$/i.exec(request.headers.get("authorization") ?? "")?.[1] ?? "";

/** Without a token, a route that does not exist looks like one that does. */
function noSuchRoute(path: string): Route {
  return {
    method: "GET",
    path,
    access: path.startsWith("/internal/") ? "page" : path.startsWith("/api/") ? "program" : "public",
    run() {
      throw new Refusal(404, "not-found", "there is no such route", "EBP's page is at /");
    },
  };
}

export function createApp(services: Services, access: Access, modules: readonly Module[]): Hono {
  const { keyring, vault, port } = services;
  const hosts = ["localhost", "127.0.0.1", "[::1]"].map((name) => new URL(`http://${name}:${port}`).host);

  function admit(request: Request, route: Route): void {
    // A site that points its own name at 127.0.0.1 still sends that name.
    if (!hosts.includes(request.headers.get("host")?.toLowerCase() ?? "")) {
      throw new Refusal(403, "unauthorized", "EBP answers only to localhost");
    }
    const origin = request.headers.get("origin");
    const isOwn = origin === null || hosts.some((host) => origin === `http://${host}`);
    if (!isOwn && !(route.access === "public" && route.extensions && isExtension(origin))) {
      throw new Refusal(403, "unauthorized", "other sites may not use EBP");
    }
    if (route.access === "public") return;
    const token = tokenOf(request);
    if (route.access === "page" ? access.isPage(token) : access.isProgram(token)) return;
    const hint = route.access === "page"
      ? 'run "ebp gui" for a new link'
      : `send "Authorization: Bearer TOKEN", with the token in ~/.ebp/gui/token-${port}`;
    throw new Refusal(401, "unauthorized", "this request has no valid token", hint);
  }

  function failed(thrown: unknown, route: Route, { locked, warnings }: Call): Response {
    if (!(thrown instanceof EbpError)) services.report(thrown);
    const error = thrown instanceof EbpError ? thrown : new EbpError(
      "internal",
      "EBP met an unforeseen error",
      "please report it, with what its terminal shows",
    );
    const [message, hint] = [error.message, error.hint].map((text) => withoutHome(keyring, text));
    const failure: Failure = { code: error.code, message, hint, locked: locked[0] };
    if (route.access !== "page") {
      const body = { error: message, code: error.code, hint: hint || undefined, locked: locked[0] };
      return Response.json(body, { status: statusOf(error) });
    }
    const status = error instanceof Refusal || error !== thrown ? statusOf(error) : 200;
    return Response.json({ error: failure, warnings: [...warnings] } satisfies Answer<never>, { status });
  }

  async function serve(route: Route, { req }: Context): Promise<Response> {
    const [request, warnings] = [req.raw, new Set<string>()];
    const locked: string[] = [];
    const call: Call = {
      request,
      warnings,
      params: route.path.includes("/:") ? req.param() : {},
      locked,
      keyring: {
        ...keyring,
        warn: (text) => warnings.size < MAX_WARNINGS && warnings.add(withoutHome(keyring, text)),
        password: ({ name }) => Promise.resolve(void locked.push(name)),
      },
    };
    let response: Response;
    try {
      admit(request, route);
      vault.lockIfIdle();
      using _busy = route.passive || route.access === "public" ? undefined : vault.hold();
      const value = await route.run(call);
      response = value instanceof Response
        ? value
        : Response.json(route.access === "page" ? { value, warnings: [...warnings] } : value);
    } catch (error) {
      response = failed(error, route, call);
    }
    // A WebSocket is upgraded only by the very response that was made for it.
    if (response.status === 101) return response;
    const headers = new Headers({ ...HEADERS, ...Object.fromEntries(response.headers) });
    return new Response(response.body, { status: response.status, headers });
  }

  const app = new Hono();
  for (const route of modules.flatMap((module) => module.routes)) {
    app.on(route.method, route.path, (context) => serve(route, context));
  }
  return app.notFound((context) => serve(noSuchRoute(context.req.path), context));
}
