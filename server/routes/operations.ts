/** Health, readiness and metrics. */
import * as v from "valibot";
import { PROTOCOL_VERSION, VERSION } from "../../core/base/mod.ts";
import { hashHex } from "../../core/crypto/mod.ts";
import { API, Reply, type Route, route } from "../http/route.ts";
import { MINUTE } from "../limits.ts";
import { Refusal } from "../refusal.ts";

const health = route({
  id: "getHealth",
  method: "GET",
  path: `${API}/health`,
  summary: "Whether the process is alive",
  limit: "none",
  result: v.object({ status: v.literal("ok"), protocolVersion: v.string(), componentVersion: v.string() }),
}, () => ({ status: "ok" as const, protocolVersion: PROTOCOL_VERSION, componentVersion: VERSION }));

const ready = route({
  id: "getReadiness",
  method: "GET",
  path: `${API}/ready`,
  summary: "Whether the database takes a write",
  perMinute: 200,
  result: v.object({ status: v.literal("ready") }),
  statuses: { 503: "It does not." },
}, async ({ store, now }) => {
  // Only a real write shows up a standby, a full disk or a withdrawn privilege.
  await store.hit("ready", now, MINUTE);
  return { status: "ready" as const };
});

const metrics = route({
  id: "getMetrics",
  method: "GET",
  path: "/metrics",
  summary: "Prometheus metrics, for the holder of METRICS_TOKEN or, without one, the server's own machine",
  perMinute: 200,
  origins: "named",
  produces: "text/plain",
  statuses: { 401: "Asked by someone else." },
}, async ({ config: { metricsToken }, caller, request, store, metrics }) => {
  // Hashes are compared, so that the time taken says nothing about the token.
  const allowed = metricsToken
    ? hashHex(request.header("authorization") ?? "") === hashHex(`Bearer ${metricsToken}`)
    : caller.isLocal;
  if (!allowed) {
    throw new Refusal(401, "unauthorized", "metrics are for the operator", "", {
      "www-authenticate": "Bearer",
    });
  }
  const text = metrics.render(await store.queuedMails().catch(() => undefined));
  return new Reply(200, text, { "content-type": "text/plain; version=0.0.4; charset=utf-8" });
});

export const operationRoutes: readonly Route[] = [health, ready, metrics];
