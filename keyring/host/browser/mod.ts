/** The host for a browser's worker, and what its front end needs for the user's own files. */
export { prepareArgon2 } from "./argon2.ts";
export { type BrowserHost, browserHost, useBrowserPrimitives } from "./host.ts";
export { takeLock } from "./locks.ts";
export { openPicked } from "./picked.ts";
