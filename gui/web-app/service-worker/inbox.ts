/** What another app has shared, on its way to the page. It is only ever in memory, and its URL is a random ticket. */
import { SHARE_HASH, type Shared } from "../release.ts";
import { type Fetching, HOME } from "./scope.ts";

const WAIT_MS = 60_000;

const waiting = new Map<string, { readonly shared: Shared; done(): void }>();

function sharedIn(form: FormData): Shared {
  const [title, text, url] = ["title", "text", "url"].map((name) => form.get(name))
    // A form's encoding turns every line break into CRLF.
    .map((value) => typeof value === "string" ? value.replaceAll("\r\n", "\n") : "");
  return {
    text: [text, text.includes(url) ? "" : url].filter(Boolean).join("\n") || title,
    files: form.getAll("files").filter((each): each is File =>
      each instanceof File && !!(each.name || each.size)
    ),
  };
}

/** It always answers, as the request would otherwise go to the host. A ticket for nothing makes the page say so. */
export async function receive(event: Fetching): Promise<Response> {
  const ticket = crypto.randomUUID();
  const form = await event.request.formData().catch(() => undefined);
  if (form) {
    // This keeps the service worker, and so its memory, until the page has come for it.
    event.waitUntil(
      new Promise<void>((done) => {
        waiting.set(ticket, { shared: sharedIn(form), done });
        setTimeout(take, WAIT_MS, ticket);
      }),
    );
  }
  return Response.redirect(HOME + SHARE_HASH + ticket, 303);
}

export function take(ticket: string): Shared | undefined {
  const entry = waiting.get(ticket);
  waiting.delete(ticket);
  entry?.done();
  return entry?.shared;
}
