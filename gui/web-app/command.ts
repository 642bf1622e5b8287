/** `ebp web`. */
import { openAddress } from "../launch.ts";
import { listen } from "../local-backend/listen.ts";
import { parseOwnFlags, parsePort, untilStopped } from "../program.ts";
import { keptParts } from "./build/parts.ts";
import { siteOf } from "./build/site.ts";
import { answerFor } from "./serve.ts";

const DEFAULT_PORT = 8788;

const HELP = `Usage: ebp web [--port PORT] [--no-open]

Serves the web app on localhost and opens it in your browser. It keeps its keys in the browser, apart for each
port, and never reads ~/.ebp.

  --port PORT  the port (${DEFAULT_PORT}; 0 takes a free one)
  --no-open    only print the address

BROWSER sets the program to open.`;

/** Runs until a signal stops it. */
export async function runWebCommand(args: string[]): Promise<void> {
  const flags = parseOwnFlags("web", args, {
    port: { type: "string" },
    "no-open": { type: "boolean" },
    help: { type: "boolean", short: "h" },
  });
  if (flags.help) return console.log(HELP);
  const port = flags.port === undefined ? DEFAULT_PORT : parsePort(flags.port, "--port");
  const site = siteOf(await keptParts(() => console.error("Building the web app...")));
  const listener = await listen(port, (request) => answerFor(site, request), () => {}, {
    setting: "--port",
    rival: 'another "ebp web"',
  });
  try {
    const [stopped, url] = [untilStopped(), `http://localhost:${listener.port}/`];
    console.log(`The web app is at ${url}\nPress Ctrl-C to stop serving it.`);
    if (!flags["no-open"]) openAddress(url, Deno.env.get("BROWSER"));
    await stopped;
  } finally {
    await listener.close();
  }
}
