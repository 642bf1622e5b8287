/** Getting the owner's browser in, and no one else's. */
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { html } from "hono/html";
import type { ErrorInfo } from "../core/mod.ts";
import { attempt } from "../core/base/mod.ts";
import { randomHex } from "../core/crypto/mod.ts";
import { toUtf8 } from "../core/text/mod.ts";
import { writeFile } from "../keyring/host/deno/mod.ts";
import { type Keyring, readStored } from "../keyring/mod.ts";
import { guiDir, handshake, linkOf, redirectPath, tokenPath } from "./local-backend/access.ts";

/** A new link from the EBP that is running on `port` for this home, if that is what holds the port. */
export async function linkFromRunning(keyring: Keyring, port: number): Promise<string | undefined> {
  const token = attempt(() => readStored(keyring, tokenPath(keyring, port)))?.trim();
  if (!token) return undefined;
  const nonce = randomHex(32);
  const { ask, reply, code } = handshake(token, port, nonce);
  try {
    const response = await fetch(`http://127.0.0.1:${port}/link`, {
      method: "POST",
      body: JSON.stringify({ nonce, ask }),
      redirect: "error",
      signal: AbortSignal.timeout(5000),
    });
    const expected = JSON.stringify({ reply });
    if (Number(response.headers.get("content-length")) !== expected.length) {
      return void await response.body?.cancel();
    }
    return await response.text() === expected ? linkOf(port, code) : undefined;
  } catch {
    return undefined;
  }
}

const OPENERS: Partial<Record<typeof Deno.build.os, string>> = { darwin: "open", windows: "explorer.exe" };

interface Viewer {
  /** Opens pages in place of the system's choice. */
  readonly program?: string;
  /** A Chromium browser, which is tried first, for a window without tabs or an address bar. */
  readonly chromium?: string;
}

function start(command: string, args: string[]): boolean {
  try {
    // Detached, as Ctrl-C in the terminal must not close a browser that this started.
    new Deno.Command(command, { args, stdin: "null", stdout: "null", stderr: "null", detached: true })
      .spawn().unref();
    return true;
  } catch {
    return false;
  }
}

/** For an address that is no secret. `program` stands in for the system's choice. */
export function openAddress(url: string, program?: string): boolean {
  return start(program || (OPENERS[Deno.build.os] ?? "xdg-open"), [url]);
}

/** Every user can read a process's arguments, so the browser is given a private file. False if none starts. */
function openFile(path: string, body: string, { program, chromium }: Viewer): boolean {
  writeFile(path, toUtf8(`<!doctype html><meta charset="utf-8"><title>EBP</title>\n${body}\n`));
  const { href } = pathToFileURL(path);
  return !!chromium && start(chromium, [`--app=${href}`, "--window-size=1180,820", "--no-first-run"]) ||
    openAddress(href, program);
}

export function openInBrowser(keyring: Keyring, link: string, viewer: Viewer): boolean {
  return openFile(
    redirectPath(keyring, Number(new URL(link).port || 80)),
    `<meta http-equiv="refresh" content="0;url=${link}"><a href="${link}">Open EBP</a>`,
    viewer,
  );
}

/** For a start from a menu, which has no terminal to say it in. */
export function showFailure(keyring: Keyring, { message, hint }: ErrorInfo, viewer: Viewer): void {
  const page = html`
    <meta name="color-scheme" content="light dark">
    <main style="font: 16px/1.5 system-ui, sans-serif; max-width: 34em; margin: 4em auto; padding: 0 1em">
      <h1>EBP could not start</h1>
      <p>The cause: ${message}.</p>
      <p>${hint && `What to do: ${hint}.`}</p>
    </main>
  `;
  attempt(() => openFile(join(guiDir(keyring), "failure.html"), String(page), viewer));
}
