/** What the build, the page and the service worker agree on. */

/** One version of the app, as the service worker knows it. */
export interface Release {
  /** A hash of all that was built. The code is in `app/VERSION/`, so two versions never share a URL. */
  readonly version: string;
  /** The SHA-256 of each file in hex, by its path from the app's folder. */
  readonly files: Readonly<Record<string, string>>;
  /** `index.html` is carried whole, as hosts redirect it and some rewrite it. */
  readonly html: string;
  readonly headers: Readonly<Record<string, string>>;
}

export const codeFolder = (version: string): string => `app/${version}/`;
export const versionIn = (path: string): string | undefined => /(?:^|\/)app\/(\w+)\/[^/]+$/.exec(path)?.[1];

/** Marks what the service worker answers. */
export const KEPT_HEADER = "x-ebp-kept";
/** Marks the service worker's copy of the page, which cannot read its own headers. */
export const KEPT_ATTRIBUTE = "data-kept";

/** Where the system posts what is shared, and how the page is then told the ticket. */
export const SHARE_PATH = "share";
export const SHARE_HASH = "#shared=";

export interface Shared {
  readonly text: string;
  readonly files: readonly File[];
}

export interface Standing {
  /** The service worker's own version, and the paths of its files. */
  readonly version: string;
  readonly paths: readonly string[];
  readonly accepted?: string;
}

/**
 * What a page may ask the service worker, and the replies. A page goes on running under the service workers of
 * later versions, so these may only gain members.
 */
export interface Questions {
  /** From a page that runs the version `input`. */
  readonly hello: { input: string; reply: Standing };
  /** Makes the service worker's own version the one that starts from now on. */
  readonly accept: { input: null; reply: true };
  readonly shared: { input: string; reply: Shared | undefined };
}

const TYPES: Readonly<Record<string, string>> = {
  css: "text/css; charset=utf-8",
  html: "text/html; charset=utf-8",
  js: "text/javascript; charset=utf-8",
  png: "image/png",
  svg: "image/svg+xml",
  wasm: "application/wasm",
  webmanifest: "application/manifest+json",
};

export const typeOf = (path: string): string => TYPES[path.split(".").at(-1)!] ?? "text/plain; charset=utf-8";
