/** Which web pages may call which route. No reply allows credentials, and no route reads a cookie. */
import type { Config } from "../config.ts";
import { Refusal } from "../refusal.ts";
import { namesJson } from "./body.ts";
import { type Call, Reply, type Route } from "./route.ts";

export const PREFLIGHT = new Reply(204, null, {
  "access-control-allow-methods": "GET,POST,OPTIONS",
  "access-control-allow-headers": "content-type,if-none-match",
  "access-control-max-age": "600",
});

/** `origin` is what {@link admitOrigin} gave. A client needs `date` to read a `retry-after` that a proxy wrote. */
export const sharedWith = (origin: string): Record<string, string> => ({
  "access-control-allow-origin": origin,
  "access-control-expose-headers": "etag,retry-after,date",
});

function isNamed(origin: string, host: string, { allowedOrigins, publicBaseUrl }: Config): boolean {
  const own = [`http://${host}`, `https://${host}`, publicBaseUrl && new URL(publicBaseUrl).origin];
  return [...own, ...allowedOrigins].includes(origin.toLowerCase());
}

/** Refuses a foreign Origin. Returns the one to echo, if the request has one. */
export function admitOrigin(
  { origins, takesForm }: Route,
  { request, caller, config }: Call,
): string | undefined {
  if (origins === "all") return "*";
  const origin = request.header("origin");
  if (origin === undefined || isNamed(origin, caller.host, config)) return origin;
  // Another site's form would take its visitor to a page of ours that reports what that site chose.
  const isForm = takesForm && !namesJson(request.header("content-type"));
  if (config.allowedOrigins.includes("*") && origins !== "named" && !isForm) return origin;
  const what = isForm ? "forms" : origins === "named" ? "requests for this route" : "requests";
  throw new Refusal(403, "rejected", `this server does not take ${what} from that origin`);
}
