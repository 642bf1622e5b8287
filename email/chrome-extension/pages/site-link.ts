/** A frame's line to the content script that made it. */
import type { Answer, Frames } from "../messages.ts";
import { takeOver } from "../storage.ts";

export interface Link<Kind extends keyof Frames> {
  readonly given: Frames[Kind]["given"];
  readonly tabId: number;
  /** The editor has moved to this window because the page may have been hiding its frame. */
  readonly wasHidden?: boolean;
  /** Undefined once the site's page has gone. */
  ask(request: Frames[Kind]["asks"]): Promise<Answer | undefined>;
}

interface Handed extends Pick<Link<"editor">, "tabId" | "wasHidden"> {
  readonly ticket: string;
}

export const isFramed = top !== self;

/** Undefined without a valid ticket, as when a page has embedded or opened this frame itself. */
export async function linkToSite<Kind extends keyof Frames>(kind: Kind): Promise<Link<Kind> | undefined> {
  const key = location.hash.slice(1);
  const { tabId, ticket, wasHidden }: Partial<Handed> = isFramed
    ? { tabId: (await chrome.tabs.getCurrent())?.id, ticket: key }
    : await takeOver<Handed>(key) ?? {};
  if (tabId === undefined) return;
  const port = chrome.tabs.connect(tabId, { name: `${kind} ${ticket}`, frameId: 0 });
  const waiting: ((message: unknown) => void)[] = [];
  let open = true;
  port.onMessage.addListener((message) => waiting.shift()?.(message));
  port.onDisconnect.addListener(() => {
    void chrome.runtime.lastError;
    open = false;
    waiting.splice(0).forEach((resolve) => resolve(undefined));
  });
  const next = <T>(): Promise<T | undefined> =>
    new Promise((done) => waiting.push((message) => done(message as T)));
  const given = await next<Frames[Kind]["given"]>();
  return given && {
    given,
    tabId,
    wasHidden,
    ask: (request) => open ? (port.postMessage(request), next<Answer>()) : Promise.resolve(undefined),
  };
}

const SEEN_FOR_MS = 400;

/**
 * Keeps `data-seen` on the root while all of this frame has been in plain view for a moment. A page can cover,
 * crop or fade a frame, to get a click that the user meant for something else.
 */
export function watchVisibility(): void {
  const root = document.documentElement;
  if (!isFramed) return void root.toggleAttribute("data-seen", true);
  let timer: ReturnType<typeof setTimeout>;
  new IntersectionObserver((entries) => {
    const entry = entries.at(-1) as IntersectionObserverEntry & { isVisible: boolean };
    clearTimeout(timer);
    root.toggleAttribute("data-seen", false);
    if (!entry.isVisible || entry.intersectionRatio < 0.98) return;
    timer = setTimeout(() => root.toggleAttribute("data-seen", true), SEEN_FOR_MS);
  }, { threshold: [0.98], trackVisibility: true, delay: 100 } as IntersectionObserverInit).observe(
    document.body,
  );
}

/** A frame that is very small can show the button and hide what it confirms. */
export function isInPlainView(link?: Link<"editor">): boolean {
  if (!isFramed) return true;
  const zoom = devicePixelRatio / link!.given.pixelRatio;
  return document.documentElement.hasAttribute("data-seen") && zoom >= 0.7 && innerWidth >= 340 &&
    innerHeight >= 380;
}
