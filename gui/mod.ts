/**
 * EBP in a browser: a backend on the loopback addresses, and the page that it serves.
 *
 * @module
 */
export { runGuiCommand } from "./command.ts";
export { startBackend } from "./local-backend/start.ts";
