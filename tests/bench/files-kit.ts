/** Timing whole processes side by side. */
import { existsSync } from "node:fs";
import { loadavg } from "node:os";
import { CLI, PASSWORD, user } from "../support/cli.ts";

export const EBP = [Deno.execPath(), ...CLI];

/** A home in memory-backed storage where there is some, with the identity "me". */
export async function bench() {
  const home = Deno.makeTempDirSync({
    prefix: "ebp-bench-",
    dir: existsSync("/dev/shm") ? "/dev/shm" : undefined,
  });
  const me = user(home);
  await me.ok(["generate", "me"]);
  const start = ([program, ...args], { env, ...options } = {}) =>
    new Deno.Command(program, {
      args,
      cwd: home,
      env: me.environment({ EBP_PASSWORD: PASSWORD, ...env }),
      stdin: "null",
      stdout: "null",
      stderr: "piped",
      ...options,
    }).spawn();

  /** Returns the seconds that it took. */
  async function run(command, options) {
    const before = performance.now();
    const { success, stderr } = await start(command, options).output();
    if (!success) throw new Error(`${command.join(" ")} failed: ${new TextDecoder().decode(stderr)}`);
    return (performance.now() - before) / 1000;
  }
  return { ...me, start, run, [Symbol.dispose]: () => Deno.removeSync(home, { recursive: true }) };
}

/** The best time of each job. They take turns, so that a busy moment hits all of them alike. */
export async function bestOf(rounds, ...jobs) {
  const best = jobs.map(() => Infinity);
  for (let round = 0; round < rounds; round++) {
    for (const [at, job] of jobs.entries()) best[at] = Math.min(best[at], await job());
  }
  return best;
}

export function heading(title) {
  console.log(
    `\n${title} (load average ${loadavg()[0].toFixed(1)} on ${navigator.hardwareConcurrency} cores)`,
  );
}

export function line(job, figures, met) {
  console.log(`  ${job.padEnd(30)}${figures.padEnd(70)}${met ? "ok" : "MISSED"}`);
}

export function compare(job, peer, [ours, theirs], target) {
  const ratio = ours / theirs;
  const times = `${ours.toFixed(3)} s; ${peer} ${theirs.toFixed(3)} s`;
  line(job, `${times.padEnd(40)}${ratio.toFixed(2)} x (at most ${target})`, ratio <= target);
}
