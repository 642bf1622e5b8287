/** A relay in front of the real key server, to play one that is older, forgetful or dishonest. */

/** `relay.edit(reply, request)` may change `{ status, body }` in place, or return a Response. */
export function startRelay(target, edit = () => {}) {
  const relay = { edit, requests: [] };
  const server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, async (incoming) => {
    const { pathname, search } = new URL(incoming.url);
    const text = incoming.method === "POST" ? await incoming.text() : undefined;
    const request = {
      method: incoming.method,
      route: pathname.replace("/api/v1", ""),
      body: text && JSON.parse(text),
    };
    relay.requests.push(request);
    const early = await relay.before?.(request);
    if (early) return early;
    const headers = { "accept": "application/json", "content-type": "application/json" };
    const response = await fetch(target + pathname + search, {
      method: incoming.method,
      body: text,
      headers,
    });
    const reply = { status: response.status, body: await response.json() };
    return await relay.edit(reply, request) ?? Response.json(reply.body, { status: reply.status });
  });
  return Object.assign(relay, {
    url: `http://127.0.0.1:${server.addr.port}`,
    [Symbol.asyncDispose]: () => server.shutdown(),
  });
}

/**
 * The reference's server as its description has it, which cannot run here: none of our added fields, the values
 * of revoked details still served, 409 for a repeated detail, and 400 for an unknown identity.
 */
export function likeTheReference() {
  const posted = new Map();
  return (reply, { method, route, body }) => {
    for (const field of ["nextNonces", "claimedSuccessors", "code", "hint"]) delete reply.body[field];
    if (route === "/detail" && reply.status === 200) {
      const key = `${body.fingerprint} ${body.path}`;
      if (posted.get(key)?.[1] === body.proof) {
        return Response.json({ error: "detail exists" }, { status: 409 });
      }
      posted.set(key, [body.detail, body.proof]);
    }
    if (method !== "GET" || !route.startsWith("/identity/")) return;
    if (reply.status === 404) return Response.json({ error: "unknown subject" }, { status: 400 });
    for (const path of reply.body.revokedDetails) {
      reply.body.details[path] = posted.get(`${reply.body.fingerprint} ${path}`);
    }
  };
}
