import { NoReply } from "../no-reply.ts";

/** Sends nothing about the user or the app's address but `Origin`, and takes nothing from the browser's cache. */
export async function browserFetch(url: string, init: RequestInit): Promise<Response> {
  const response = await fetch(url, {
    ...init,
    // A static host lets its files be kept for days, which would hide a revocation.
    cache: "no-store",
    credentials: "omit",
    referrerPolicy: "no-referrer",
  }).catch((error) => {
    throw error instanceof TypeError ? new NoReply(navigator.onLine ? "hidden" : "offline") : error;
  });
  // A browser tells where a redirect leads only once it has gone there.
  if (response.type === "opaqueredirect") throw new NoReply("redirect");
  return response;
}
