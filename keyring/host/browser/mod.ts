/** The host for a browser's worker, and what its front end needs for the user's own files. */
export { type BrowserHost, browserHost, prepareUnlocking, useBrowserPrimitives } from "./host.ts";
export { takeLock } from "./locks.ts";
export { openPicked } from "./picked.ts";
