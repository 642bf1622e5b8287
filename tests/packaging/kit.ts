/** A fresh checkout to build from, and a machine that has nothing of EBP's on its PATH. */
import assert from "node:assert/strict";
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, existsSync, mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { PASSWORD, ROOT, tempDir } from "../support/cli.ts";
import { installed } from "../support/installed.ts";
import { until as poll } from "../support/until.ts";

/** What a maintainer's checkout may have lying around. None of it may be shipped. */
export const STRAY = "stray-secret-5f1c";

/** Runs a program, and gives its `code`, `stdout` and `stderr`. With `env`, it gets no other variables. */
export function attempt(program, args, options = {}) {
  return new Promise((resolve) => {
    const done = (error, stdout, stderr) => resolve({ code: error?.code ?? 0, stdout, stderr });
    execFile(program, args, { maxBuffer: 1 << 26, ...options }, done).stdin.end();
  });
}

export async function run(program, args, options) {
  const { code, stdout, stderr } = await attempt(program, args, options);
  assert.equal(code, 0, `${program} ${args.join(" ")}: ${stderr}${stdout}`);
  return stdout;
}

/** The working tree as a repository of its own. */
export async function checkout() {
  const dir = tempDir();
  const files = await run("git", ["ls-files", "-zco", "--exclude-standard", ":!tests"], { cwd: ROOT });
  for (const file of files.split("\0").filter((each) => each && existsSync(join(ROOT, each)))) {
    cpSync(join(ROOT, file), join(dir, file));
  }
  const git = (...args) =>
    run("git", ["-c", "user.name=Test", "-c", "user.email=test@example.org", ...args], { cwd: dir });
  await git("init", "-q");
  await git("add", "-A");
  await git("commit", "-qm", "Test", "--no-gpg-sign");
  for (const file of [".env", "ebp.sqlite", "gui/.env", "email/chrome-extension/test.identity.json"]) {
    writeFileSync(join(dir, file), STRAY);
  }
  return dir;
}

/** A folder for the PATH that has a shell's basics and the programs `names`, and so no Deno. */
export function pathWith(...names) {
  const bin = tempDir();
  for (const name of ["sh", "env", "dirname", "readlink", ...names]) {
    symlinkSync(installed(name), join(bin, name));
  }
  return bin;
}

/** Options for running as a new user, who has an empty home and no cache of Deno's. */
export function newUser(PATH, env = {}) {
  const HOME = tempDir();
  return {
    cwd: HOME,
    env: {
      PATH,
      HOME,
      NO_COLOR: "1",
      DENO_NO_UPDATE_CHECK: "1",
      EBP_PASSWORD: PASSWORD,
      GUI_BACKEND_PORT: "0",
      ...env,
    },
  };
}

/** Options for npm, which keeps its settings and cache. */
export function npmIn(cwd, PATH) {
  mkdirSync(cwd, { recursive: true });
  return {
    cwd,
    env: { ...Deno.env.toObject(), PATH, npm_config_prefer_offline: "true", npm_config_audit: "false" },
  };
}

/** A packaged program's first start has no caches, so it gets longer. */
export const until = (what, probe) => poll(probe, what, 100, 120_000);

/** Starts a program that keeps running. `says` waits for a match in its output. */
export function start(program, args, options) {
  const child = spawn(program, args, { ...options, stdio: ["ignore", "pipe", "pipe"] });
  const exited = once(child, "close").then(([code]) => code);
  let output = "";
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (piece) => output += piece);
  return {
    exited,
    says: (pattern) =>
      until(
        pattern,
        () => pattern.exec(output) ?? (child.exitCode !== null && assert.fail(`it ended: ${output}`)),
      ),
    [Symbol.asyncDispose]: async () => (child.kill("SIGTERM"), void await exited),
  };
}

/** The command, the native path, the GUI, the web app and the key server all work, from the user's own folder. */
export async function checkCommand(ebp, user) {
  const { primitives } = JSON.parse(await run(ebp, ["--version", "--json"], user));
  assert.deepEqual([primitives.stream, primitives.argon2id], ["native", "native"]);
  // Settings of the user's own project must not reach EBP's runtime.
  writeFileSync(join(user.cwd, "deno.json"), "{ not json");
  writeFileSync(join(user.cwd, "a note.txt"), "Meet at noon.\n");
  await run(ebp, ["generate", "me"], user);
  await run(
    ebp,
    ["encrypt-file", "a note.txt", "-r", "me", "--sign", "--format", "stream", "-o", "note.ebp"],
    user,
  );
  assert.equal(await run(ebp, ["decrypt-file", "note.ebp", "-o", "-"], user), "Meet at noon.\n");
  assert.equal((await attempt(ebp, ["decrypt", "missing"], user)).code, 1);

  await using server = start(ebp, ["serve"], { ...user, env: { ...user.env, HOST: "127.0.0.1", PORT: "0" } });
  await using gui = start(ebp, ["gui", "--no-open"], user);
  const [address] = await server.says(/http:\/\/[\w.]+:\d+/);
  await run(ebp, ["publish", "--server", address], user);
  assert.equal(
    JSON.parse(await run(ebp, ["server-identities", "--server", address, "--json"], user)).identities.length,
    1,
  );
  const [origin] = await gui.says(/http:\/\/localhost:\d+/);
  assert.match(await (await fetch(`${origin}/app.js`)).text(), /Quit EBP/);

  await using web = start(ebp, ["web", "--port", "0", "--no-open"], user);
  const [site] = await web.says(/http:\/\/localhost:\d+\//);
  assert.match(await (await fetch(`${site}sw.js`)).text(), /^const EBP_RELEASE/);
}
