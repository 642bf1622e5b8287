/** Answering for a built site, from memory, so that no URL reaches the file system. */
import { HEADERS } from "./build/policy.ts";
import type { Site } from "./build/site.ts";
import { typeOf } from "./release.ts";

const refusal = (status: number, text: string, headers?: HeadersInit): Response =>
  new Response(`${text}\n`, { status, headers });

export function answerFor(site: Site, request: Request): Response {
  const { hostname, port, pathname } = new URL(request.url);
  // A browser keeps the store for one origin, so the app lives at one.
  if (["127.0.0.1", "[::1]"].includes(hostname)) {
    return Response.redirect(`http://localhost:${port || 80}${pathname}`, 307);
  }
  if (hostname !== "localhost") return refusal(403, "EBP answers only to localhost.");
  if (!["GET", "HEAD"].includes(request.method)) {
    return refusal(405, "This server only hands out files.", { allow: "GET, HEAD" });
  }
  const path = pathname.slice(1) || "index.html";
  const content = site.get(path);
  if (!content) return refusal(404, "There is no such file. EBP is at /.");
  return new Response(content, {
    headers: { ...HEADERS, "content-type": typeOf(path), "cache-control": "no-cache" },
  });
}
