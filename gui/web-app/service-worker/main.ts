/**
 * The service worker. It serves the version that the user last accepted, which need not be its own: a browser puts a
 * new service worker in charge once all tabs have closed, and that must not update the app.
 */
import { type Questions, type Release, SHARE_PATH, versionIn } from "../release.ts";
import { serveDownloads } from "./downloads.ts";
import { receive, take } from "./inbox.ts";
import { type Fetching, HOME, scope } from "./scope.ts";
import { accept, acceptedRelease, keptRelease, responseFor, stock, sweep } from "./shelf.ts";

/** The build puts this before the bundle. */
declare const EBP_RELEASE: Release;
const OWN = EBP_RELEASE;

const current = async (): Promise<Release> => await acceptedRelease().catch(() => undefined) ?? OWN;

async function serve(request: Request, path: string): Promise<Response> {
  // A tab that was open during an update still asks for the files of its own version.
  const version = versionIn(path);
  const release = !version ? await current() : version === OWN.version ? OWN : await keptRelease(version);
  const isKnown = release && (path === "index.html" || Object.hasOwn(release.files, path));
  return await (isKnown ? responseFor(release, path) : fetch(request));
}

/** Undefined for what is not the app's, which may be another site's in a folder below. */
function answer(event: Fetching): Promise<Response> | undefined {
  const { request } = event;
  if (!request.url.startsWith(HOME)) return undefined;
  const path = request.url.slice(HOME.length).replace(/[?#].*/, "") || "index.html";
  if (request.method === "POST" && path === SHARE_PATH) return receive(event);
  const isOurs = path === "index.html" || Object.hasOwn(OWN.files, path) ||
    (path.startsWith("app/") && versionIn(path));
  return request.method === "GET" && isOurs ? serve(request, path) : undefined;
}

/** Only when the page that runs `version` is alone, as nothing tells which versions other tabs run. */
async function tidy(version: string): Promise<void> {
  const tabs = await scope.clients.matchAll({ type: "window", includeUncontrolled: true });
  const releases = [OWN, await current(), await keptRelease(version) ?? OWN];
  const isUpdating = scope.registration.installing || scope.registration.waiting;
  if (!isUpdating && tabs.filter(({ url }) => url.startsWith(HOME)).length === 1) await sweep(releases);
}

/** On the first visit, and after something has emptied the cache. */
async function ensureAccepted(): Promise<void> {
  if (!await acceptedRelease()) await accept(OWN);
}

type Replies = {
  [Name in keyof Questions]: (input: Questions[Name]["input"]) => Promise<Questions[Name]["reply"]>;
};

const REPLIES: Replies = {
  async hello(version) {
    // A forced reload leaves a page without a service worker. One that is only waiting may not claim it.
    await scope.clients.claim().then(ensureAccepted).then(() => tidy(version)).catch(() => {});
    return {
      version: OWN.version,
      paths: Object.keys(OWN.files),
      accepted: (await acceptedRelease())?.version,
    };
  },
  async accept() {
    await accept(OWN);
    scope.skipWaiting();
    return true;
  },
  shared: (ticket) => Promise.resolve(take(ticket)),
};

scope.addEventListener("install", (event) => event.waitUntil(stock(OWN)));
scope.addEventListener(
  "activate",
  (event) => event.waitUntil(ensureAccepted().then(() => scope.clients.claim())),
);

serveDownloads();
scope.addEventListener("fetch", (event) => {
  const response = answer(event);
  if (response) event.respondWith(response);
});

scope.addEventListener("message", (event) => {
  const { data, ports: [port] } = event;
  if (!Object.hasOwn(REPLIES, data?.question)) return;
  const reply: Promise<unknown> = REPLIES[data.question as keyof Questions](data.input as never);
  event.waitUntil(reply.catch(() => undefined).then((value) => port.postMessage(value)));
});
