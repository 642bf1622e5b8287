/** `ebp gui`. */
import { EbpError } from "../core/mod.ts";
import { denoHost } from "../keyring/host/deno/mod.ts";
import { openKeyring } from "../keyring/mod.ts";
import { findChromium } from "./chromium.ts";
import { linkFromRunning, openInBrowser, showFailure } from "./launch.ts";
import { type Backend, startBackend } from "./local-backend/start.ts";
import { parseOwnFlags, parsePort, untilStopped, usageError } from "./program.ts";

const DEFAULT_PORT = 8787;

const HELP = `Usage: ebp gui [--home DIR] [--no-open | --window | --background]

Serves EBP on localhost and opens it in your browser. If it is already running, this gives a new link to it.

  --home DIR   use DIR/.ebp instead of ~/.ebp
  --no-open    only print the link
  --window     open it in a window of its own, where a Chromium browser is installed
  --background open nothing and print no link, as for a start at login

GUI_BACKEND_PORT sets the port (${DEFAULT_PORT}; 0 takes a free one), and BROWSER the program to open.`;

const OPTIONS = {
  home: { type: "string" },
  "no-open": { type: "boolean" },
  window: { type: "boolean" },
  background: { type: "boolean" },
  help: { type: "boolean", short: "h" },
} as const;

/** Runs until a signal or the page stops it, unless EBP is running already. `program` is what runs `ebp`. */
export async function runGuiCommand(args: string[], program?: readonly string[]): Promise<void> {
  const [flags, env] = [parseOwnFlags("gui", args, OPTIONS), Deno.env.toObject()];
  if (flags.home?.trim() === "") throw usageError("gui", "--home needs a folder");
  if (flags.help) return console.log(HELP);
  const keyring = openKeyring(denoHost(flags.home));
  const viewer = { program: env.BROWSER, chromium: flags.window ? findChromium(env) : undefined };

  function announce(state: string, link: string): void {
    // What a login starts has its output logged, and a link is a secret.
    if (flags.background) return console.log(`EBP is ${state} at ${new URL(link).origin}`);
    const opened = !flags["no-open"] && openInBrowser(keyring, link, viewer);
    const invitation = opened ? "If no browser opens, use this link" : "Open this link in your browser";
    console.log(`EBP is ${state} at ${new URL(link).origin}\n${invitation}. It works once:\n\n  ${link}\n`);
  }

  let backend: Backend | undefined;
  try {
    const port = env.GUI_BACKEND_PORT?.trim()
      ? parsePort(env.GUI_BACKEND_PORT, "GUI_BACKEND_PORT")
      : DEFAULT_PORT;
    const link = await linkFromRunning(keyring, port);
    if (link) return announce("already running", link);
    backend = await startBackend({ home: flags.home, port, env, program, print: console.error });
    const stopped = Promise.race([untilStopped(), backend.quitting]);
    announce("running", backend.newLink());
    console.log("Press Ctrl-C to lock and stop it.");
    await stopped;
  } catch (error) {
    if (flags.window && error instanceof EbpError) showFailure(keyring, error, viewer);
    throw error;
  } finally {
    await backend?.close();
  }
}
