/**
 * EBP in a browser: a backend on the loopback addresses, and the page that it serves.
 *
 * @module
 */
export { runGuiCommand } from "./command.ts";
export { type Backend, type BackendOptions, startBackend } from "./local-backend/start.ts";
