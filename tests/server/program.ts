/** The server as the program that an operator runs, with the permissions that its task grants. */
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("../../", import.meta.url));
const task = JSON.parse(readFileSync(join(root, "deno.json"), "utf8")).tasks.server.replace(
  /.*deno /,
  "deno ",
).split(" ");
const INHERITED = ["HOME", "PATH", "DENO_DIR", "XDG_CACHE_HOME"];

function command(args, cwd, env) {
  const inherited = Object.entries(Deno.env.toObject()).filter(([name]) => INHERITED.includes(name));
  return new Deno.Command(Deno.execPath(), {
    args: [...task.slice(1, -1), "--config", join(root, "deno.json"), join(root, task.at(-1)), ...args],
    cwd,
    clearEnv: true,
    env: {
      ...Object.fromEntries(inherited),
      NO_COLOR: "1",
      DENO_NO_UPDATE_CHECK: "1",
      HOST: "127.0.0.1",
      ...env,
    },
    stdout: "piped",
  });
}

export function scratchFolder() {
  const path = mkdtempSync(join(tmpdir(), "ebp-server-"));
  return { path, [Symbol.dispose]: () => rmSync(path, { recursive: true, force: true }) };
}

export async function runProgram(args, cwd, env = {}) {
  const { code, stdout, stderr } = await command(args, cwd, env).output();
  return { code, out: new TextDecoder().decode(stdout), err: new TextDecoder().decode(stderr) };
}

/** Resolves once the server listens. Disposing kills it. */
export async function startProgram(cwd, env = {}) {
  const child = command([], cwd, { PORT: "0", RATE_LIMIT_DISABLED: "true", ...env }).spawn();
  const listening = Promise.withResolvers();
  let output = "";
  const ended = (async () => {
    for await (const text of child.stdout.pipeThrough(new TextDecoderStream())) {
      const [, url] = /"url":"(.+?)"/.exec(output += text) ?? [];
      if (url) listening.resolve(url);
    }
    listening.reject(new Error(`the server stopped: ${output}`));
    return { ...await child.status, output };
  })();
  const stop = (signal) => {
    try {
      child.kill(signal);
    } catch { /* It has ended already. */ }
    return ended;
  };
  return { url: await listening.promise, pid: child.pid, stop, [Symbol.asyncDispose]: () => stop("SIGKILL") };
}
