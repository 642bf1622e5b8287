/// <reference lib="dom" />
/** Keeping the app for use with no network, and learning of updates. */
import { signal } from "@preact/signals";
import { EbpError } from "../../../core/mod.ts";
import { KEPT_ATTRIBUTE, versionIn } from "../release.ts";
import { ask } from "./ask.ts";

const CHECK_MS = 60 * 60_000;
const FIRST_RETRY_MS = 5000;
const TAKEOVER_MS = 10_000;

/** The version that this page runs. */
export const BUILD = versionIn(import.meta.url)!;

export const offline = signal<"saving" | "ready" | "failed" | "unsupported">("saving");
/** The service worker of another version, which has fetched and checked all its files. */
export const update = signal<ServiceWorker | undefined>(undefined);

const keeping = Promise.withResolvers<readonly string[]>();
/** The paths of this version's files, once the service worker serves them. */
export const kept = keeping.promise;

/**
 * True on a first visit and after a forced reload, when the page came straight from the host. Having a controller
 * does not tell: that may belong to another site, in a folder above.
 */
export const fromHost = !document.documentElement.hasAttribute(KEPT_ATTRIBUTE);
/** In charge before a forced reload. Its version is not newer than what the host has just sent. */
let bypassed: ServiceWorker | null | undefined;

async function look({ active, waiting, installing }: ServiceWorkerRegistration): Promise<void> {
  const newest = waiting ?? active;
  if (!newest) return void (offline.value = installing ? "saving" : "failed");
  if (newest.state === "activating") return;
  const state = await ask(newest, "hello", BUILD);
  if (!state) return;
  const isRunning = state.version === BUILD;
  if (isRunning && newest.state === "activated") keeping.resolve(state.paths);
  if (isRunning && state.accepted !== BUILD && await ask(newest, "accept", null)) {
    offline.value = "ready";
    update.value = undefined;
    return;
  }
  offline.value = state.accepted ? "ready" : "failed";
  // A host that goes back to this version makes a service worker wait, with nothing new.
  update.value = !isRunning && (waiting || newest !== bypassed) ? newest : undefined;
}

/** For each service worker that was seen: whether it installed. It settles once `look` has drawn the consequences. */
const outcomes = new Map<ServiceWorker, Promise<boolean>>();

function follow(registration: ServiceWorkerRegistration): void {
  for (const worker of [registration.active, registration.waiting, registration.installing]) {
    if (!worker || outcomes.has(worker)) continue;
    const { promise, resolve } = Promise.withResolvers<boolean>();
    outcomes.set(worker, worker === registration.installing ? promise : Promise.resolve(true));
    worker.addEventListener("statechange", () => {
      const installed = worker.state !== "redundant";
      // A worker that failed is taken off the registration only after this event.
      setTimeout(() => look(registration).finally(() => resolve(installed)));
    });
  }
}

async function register(): Promise<ServiceWorkerRegistration> {
  const registration = await navigator.serviceWorker.register("sw.js", { updateViaCache: "none" });
  if (bypassed === undefined) bypassed = fromHost ? registration.active : null;
  registration.onupdatefound = () => follow(registration);
  follow(registration);
  await look(registration);
  return registration;
}

/** Resolves once `update` and `offline` tell the outcome. */
export async function checkForUpdate(): Promise<void> {
  const earlier = [...outcomes.keys()].filter(({ state }) => state !== "installing");
  try {
    const registration = await register();
    if (!registration.installing) await registration.update();
    follow(registration);
  } catch {
    if (offline.peek() === "saving") offline.value = "failed";
    throw new EbpError("unavailable", "the site that serves EBP cannot be reached", "try again later");
  }
  const [worker, installed] = [...outcomes].at(-1) ?? [];
  if (!worker || earlier.includes(worker) || await installed) return;
  throw new EbpError(
    "damaged",
    "the site's files are incomplete or altered, so none were taken",
    "try again later, or tell whoever runs the site",
  );
}

/** Call this once the first screen is usable: it fetches every file of the app. */
export function keepOffline(): void {
  if (!navigator.serviceWorker) return void (offline.value = "unsupported");
  let checked = Date.now();
  let [pause, retry] = [FIRST_RETRY_MS, undefined as ReturnType<typeof setTimeout> | undefined];
  async function check(): Promise<void> {
    checked = Date.now();
    await checkForUpdate().catch(() => {});
    clearTimeout(retry);
    // A weak connection fails with no event to tell when it is back.
    if (offline.peek() !== "failed" || pause > CHECK_MS) return;
    retry = setTimeout(check, pause);
    pause *= 3;
  }
  check();
  addEventListener("online", check);
  // An app on the home screen may not be loaded again for weeks.
  document.addEventListener(
    "visibilitychange",
    () => !document.hidden && Date.now() - checked > CHECK_MS && check(),
  );
}

/** A download in another tab can hold up the change of service workers, and the old one serves the update too. */
function takenOver(worker: ServiceWorker): Promise<void> {
  return new Promise((resolve) => {
    const check = (): void => void (["activated", "redundant"].includes(worker.state) && resolve());
    worker.addEventListener("statechange", check);
    setTimeout(resolve, TAKEOVER_MS);
    check();
  });
}

/** `beforeReload` runs only once the update is certain. */
export async function applyUpdate(beforeReload: () => void): Promise<void> {
  const registration = await navigator.serviceWorker.getRegistration();
  const newest = registration?.waiting ?? registration?.active;
  if (!newest || !await ask(newest, "accept", null)) {
    throw new EbpError("unavailable", "the update could not be completed", "try again with the network");
  }
  // Chromium can lose a navigation that starts while one service worker replaces another, and the page then hangs.
  await takenOver(newest);
  beforeReload();
  location.reload();
}
