/**
 * EBP in a browser: a backend on the loopback addresses, and the page that it serves; and the same page as a static web app.
 *
 * @module
 */
export { runGuiCommand } from "./command.ts";
export { buildPage } from "./local-backend/build.ts";
export { startBackend } from "./local-backend/start.ts";
export { buildWebApp, webAppParts } from "./web-app/build/mod.ts";
export { runWebCommand } from "./web-app/command.ts";
