/**
 * The key server. A request passes `http/` (admission, limits), then `routes/` (shapes and signatures), then
 * `store/`, where each action is one transaction on SQLite or PostgreSQL.
 *
 * @module
 */
export { runServerCommand } from "./command.ts";
export { startServer } from "./start.ts";
