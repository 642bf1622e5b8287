/** Getting the owner's browser in, and no one else's. */
import { pathToFileURL } from "node:url";
import { attempt, randomHex } from "../core/internal/mod.ts";
import { type Keyring, readStored, writeStored } from "../keyring/mod.ts";
import { handshake, linkOf, redirectPath, tokenPath } from "./local-backend/access.ts";

/** A new link from the EBP that is running on `port` for this home, if that is what holds the port. */
export async function linkFromRunning(keyring: Keyring, port: number): Promise<string | undefined> {
  const token = attempt(() => readStored(tokenPath(keyring, port)))?.trim();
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

/**
 * Every user can read a process's arguments, so the browser is given a private file that leads to the link.
 * `program` opens it, in place of the system's choice. False if that cannot be started.
 */
export function openInBrowser(keyring: Keyring, link: string, program?: string): boolean {
  const path = redirectPath(keyring, Number(new URL(link).port || 80));
  writeStored(
    path,
    `<!doctype html><meta charset="utf-8"><title>EBP</title>\n` +
      `<meta http-equiv="refresh" content="0;url=${link}"><a href="${link}">Open EBP</a>\n`,
  );
  try {
    new Deno.Command(program || (OPENERS[Deno.build.os] ?? "xdg-open"), {
      args: [pathToFileURL(path).href],
      stdin: "null",
      stdout: "null",
      stderr: "null",
      // Ctrl-C in the terminal must not close a browser that this started.
      detached: true,
    }).spawn().unref();
    return true;
  } catch {
    return false;
  }
}
