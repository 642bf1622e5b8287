/** The yardstick: a Hono handler that does nothing but return the bytes found at a URL. */
import { Hono } from "hono";

const bytes = await (await fetch(Deno.args[0])).bytes();
const app = new Hono().get(
  "*",
  (context) => context.body(bytes, 200, { "content-type": "application/json" }),
);
Deno.serve({ hostname: "127.0.0.1", port: 0, onListen: ({ port }) => console.log(port) }, app.fetch);
