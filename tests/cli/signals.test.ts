/** Signals, with the CLI on its own and behind the npm launcher. */
import assert from "node:assert/strict";
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import * as fs from "node:fs";
import { constants } from "node:os";
import { CLI, person, ROOT, tempDir } from "../support/cli.ts";
import { installed } from "../support/installed.ts";
import { until } from "../support/until.ts";

const ignore = Deno.build.os !== "linux" || !installed("bash");
const node = !ignore && installed("node");
const MIB = 2 ** 20;
const me = await person("me");
const env = { EBP_PASSPHRASE: "walnut kettle lantern" };
const { bytes: sealed } = await me.ok(["encrypt-file", "-", "--symmetric"], {
  env,
  stdin: new Uint8Array(2 * MIB),
});
const DIRECT = [Deno.execPath(), ...CLI];
const LAUNCHED = [
  node,
  me.write(
    "launcher.mjs",
    `import { become } from ${JSON.stringify(`${ROOT}packaging/npm/runtime.mjs`)};
     become(process.argv[2], process.argv.slice(3));`,
  ),
  ...DIRECT,
];

/** Starts `decrypt-file`, and returns once plaintext is on the disk and the rest of the input is awaited. */
async function halfway(program, prefix = "exec") {
  const cwd = tempDir();
  const args = ["-c", `${prefix} "$@"`, "bash", ...program, "decrypt-file", "-", "-o", "out", "--json"];
  const child = spawn("bash", args, { cwd, env: me.environment(env), detached: true });
  const [stdout, closed] = [child.stdout.toArray(), once(child, "close")];
  child.stderr.resume();
  child.stdin.on("error", () => {}).write(sealed.subarray(0, 1.9 * MIB));
  await until(() => fs.readdirSync(cwd).some((name) => fs.statSync(`${cwd}/${name}`).size > 0), "plaintext");
  return {
    send: (signal, pid = child.pid) => spawnSync("bash", ["-c", `kill -s ${signal} -- ${pid}`]),
    pid: child.pid,
    finish: () => child.stdin.end(sealed.subarray(1.9 * MIB)),
    async ended() {
      const [code, signal] = await closed;
      const text = (await stdout).join("");
      return { code, signal, error: text && JSON.parse(text).error?.code, left: fs.readdirSync(cwd) };
    },
  };
}

/** A shell starts what it runs in the background, such as these tests, with some signals ignored. */
async function assertCancelled(program, signal) {
  const job = await halfway(program, 'ulimit -c "$(ulimit -Hc)"; exec env --default-signal');
  job.send(constants.signals[signal]);
  assert.deepEqual(await job.ended(), { code: null, signal, error: "cancelled", left: [] });
}

Deno.test("a signal cleans up, reports, and is then died of", { ignore }, async () => {
  for (const signal of ["SIGINT", "SIGHUP", "SIGQUIT", "SIGUSR1", "SIGALRM", "SIGXFSZ"]) {
    await assertCancelled(DIRECT, signal);
  }
});

Deno.test("a signal that has no listener leaves no plaintext either", { ignore }, async () => {
  for (const signal of ["RTMIN+3", "KILL"]) {
    // The shell stays, as Deno cannot report a child that died of a real-time signal.
    const job = await halfway(DIRECT, "trap : RTMIN+3;");
    job.send(signal, -job.pid);
    assert.deepEqual((await job.ended()).left, []);
  }
});

async function assertSurvives(program, prefix, signals) {
  const job = await halfway(program, prefix);
  for (const signal of signals) job.send(signal, -job.pid);
  job.finish();
  assert.deepEqual(await job.ended(), { code: 0, signal: null, error: undefined, left: ["out"] });
}

Deno.test("a signal that the parent ignored stays ignored", { ignore }, async () => {
  await assertSurvives(DIRECT, 'trap "" INT TERM; exec nohup', ["HUP", "INT", "TERM"]);
});

Deno.test("the npm launcher passes signals on, and dies as the command did", { ignore: !node }, async () => {
  for (const signal of ["SIGINT", "SIGUSR1"]) await assertCancelled(LAUNCHED, signal);
  await assertSurvives(LAUNCHED, "nohup", ["HUP"]);
  const piped = await me.shell(`'${LAUNCHED.join("' '")}' --help > >(:) < /dev/null; echo $?`);
  assert.deepEqual([piped.stdout, piped.stderr], ["141\n", ""]);
});

Deno.test("a signal that comes during the last step is not lost", { ignore }, async () => {
  const preload = me.write(
    "late.js",
    `const { renameSync } = Deno;
     Deno.renameSync = (...paths) => {
       new Deno.Command("bash", { args: ["-c", "kill -INT $PPID"] }).outputSync();
       renameSync(...paths);
     };`,
  );
  const child = me.start(["export", "-o", "late.json"], { preload, stdio: "ignore" });
  assert.deepEqual(await once(child, "close"), [null, "SIGINT"]);
});

Deno.test("a reader that has had enough draws no error", { ignore }, async () => {
  me.write("long", "line\n".repeat(100_000));
  const { stdout, stderr } = await me.shell('ebp encrypt long -r me | head -1; echo "${PIPESTATUS[0]}"');
  assert.deepEqual([stdout, stderr], ["{\n141\n", ""]);
});

Deno.test("a command that waits for a FIFO or a reader can be stopped", { ignore }, async () => {
  spawnSync("mkfifo", [me.path("fifo")]);
  const waiting = me.start(["encrypt-file", "fifo", "-r", "me", "-o", "out"]);
  await once(waiting.stderr, "data");
  const stuck = await me.shell(
    `seq 100000 > text; mkfifo slow; '${DIRECT.join("' '")}' encrypt text -r me > slow &
     exec 3< slow; read -r -u 3; kill $!; wait $!; echo $?`,
  );
  assert.equal(stuck.stdout, "143\n");
  Deno.kill(waiting.pid, "SIGINT");
  waiting.stdout.resume();
  assert.deepEqual(await once(waiting, "close"), [null, "SIGINT"]);
});
