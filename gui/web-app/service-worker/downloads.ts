/** Turns the pieces that a page sends into a download, which the browser writes to its disk as they come. */
import { BEAT_MS, type FromPage, type Opening, type ToPage } from "./download-protocol.ts";

const UNCLAIMED_MS = 60_000;

interface Scope {
  readonly registration: { readonly scope: string };
  readonly clients: { get(id: string): Promise<unknown> };
  addEventListener(type: "message", listener: (event: PageMessage) => void): void;
  addEventListener(type: "fetch", listener: (event: Fetch) => void): void;
}

interface PageMessage {
  readonly data?: Partial<Opening>;
  readonly ports: readonly MessagePort[];
  readonly source: { readonly id: string };
  waitUntil(work: Promise<unknown>): void;
}

interface Fetch {
  readonly request: Request;
  respondWith(response: Response): void;
}

/** RFC 8187. */
const headerText = (text: string): string =>
  encodeURIComponent(text).replace(/['()*]/g, (char) => `%${char.charCodeAt(0).toString(16)}`);

/** It fails unless the page says that it has sent the whole, so the browser keeps no part. */
function bodyOf(port: MessagePort, isPageOpen: () => Promise<unknown>): ReadableStream<Uint8Array> {
  const post = (message: ToPage): void => port.postMessage(message);
  let watch: ReturnType<typeof setInterval>;
  let arrived = (): void => {};
  const end = (): void => (clearInterval(watch), port.close());
  return new ReadableStream({
    start(controller) {
      const fail = (): void => (end(), controller.error(new Error("the download is incomplete")));
      watch = setInterval(async () => await isPageOpen() ? post({ type: "beat" }) : fail(), BEAT_MS);
      port.onmessage = ({ data: { piece, whole } }: MessageEvent<FromPage>) => {
        if (piece) controller.enqueue(piece);
        else if (whole) end(), controller.close();
        else fail();
        arrived();
      };
    },
    pull: () => new Promise<void>((resolve) => (arrived = resolve, post({ type: "pull" }))),
    cancel: () => (post({ type: "cancelled" }), end()),
  }, { highWaterMark: 2 });
}

/** Call it before adding any other listener for `fetch`. */
export function serveDownloads(): void {
  const scope = globalThis as unknown as Scope;
  const prefix = `${scope.registration.scope}download/`;
  const waiting = new Map<string, () => Response>();

  scope.addEventListener("message", (event) => {
    const [download, [port], page] = [event.data?.download, event.ports, event.source];
    if (!download) return;
    const url = prefix + crypto.randomUUID();
    const { promise, resolve } = Promise.withResolvers<void>();
    event.waitUntil(promise.then(() => waiting.delete(url)));
    setTimeout(resolve, UNCLAIMED_MS);
    waiting.set(url, () => {
      resolve();
      return new Response(bodyOf(port, () => scope.clients.get(page.id)), {
        headers: {
          "content-type": "application/octet-stream",
          "content-length": String(download.size),
          "content-disposition": `attachment; filename*=UTF-8''${headerText(download.name)}`,
          "content-security-policy": "default-src 'none'",
          "cache-control": "no-store",
          "x-content-type-options": "nosniff",
        },
      });
    });
    port.postMessage({ type: "ready", url } satisfies ToPage);
  });

  scope.addEventListener("fetch", (event) => {
    const { url } = event.request;
    if (url.startsWith(prefix)) {
      event.respondWith(waiting.get(url)?.() ?? new Response(null, { status: 204 }));
    }
  });
}
