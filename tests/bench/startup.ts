/** How long a short command takes, installed from the npm tarball, against the same Deno with an empty script. */
import { execFileSync } from "node:child_process";
import { mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { formatPublicIdentity, generateIdentity, upgradeIdentity } from "../../core/mod.ts";
import { checkout, newUser, npmIn, run } from "../packaging/kit.ts";
import { tempDir } from "../support/cli.ts";
import { compare, heading } from "./files-kit.ts";

const ROUNDS = 75;
const MANY = Number(Deno.env.get("EBP_BENCH_CONTACTS") ?? 5000);

/** Each with its target. The last three use the agent. */
const JOBS = [
  ["--version", 2.5],
  ["verify-file hi --signature hi.sig", 4],
  ["seal hi -r bob --no-sign -o -", 4],
  ["seal hi -r bob -o -", 4],
  ["open hi.ebp -o -", 4],
  ["sign-file hi -o -", 4],
];

async function install() {
  const [source, prefix, PATH] = [await checkout(), tempDir(), Deno.env.get("PATH")];
  const tarball = join(source, (await run("npm", ["pack", "--silent"], npmIn(source, PATH))).trim());
  await run("npm", ["install", "--global", `--prefix=${prefix}`, tarball], npmIn(prefix, PATH));
  const runtimes = join(prefix, "lib/node_modules/even-better-privacy/node_modules/@deno");
  return { ebp: join(prefix, "bin/ebp"), deno: join(runtimes, readdirSync(runtimes)[0], "deno") };
}

/** Alice has Bob, and others up to `count`, as contacts, something that he signed and sealed, and an agent. */
async function alice(ebp, count) {
  const user = newUser(Deno.env.get("PATH"));
  const ok = (words) => run(ebp, words.split(" "), user);
  writeFileSync(join(user.cwd, "hi"), "hi");
  writeFileSync(join(user.cwd, "empty.js"), "");
  mkdirSync(join(user.cwd, ".ebp/contacts"), { recursive: true });
  for (let made = 1; made < count; made++) {
    const identity = await upgradeIdentity(generateIdentity(), Date.now());
    writeFileSync(
      join(user.cwd, `.ebp/contacts/${made}.json`),
      formatPublicIdentity(identity, { details: true }),
    );
  }
  for (
    const words of [
      "generate alice",
      "generate bob --home bob",
      "export-public -o alice.json",
      "export-public -o bob.json --home bob",
      "import bob.json --name bob",
      "sign-file hi -o hi.sig --home bob",
      "seal hi -r ./alice.json --home bob",
      "unlock",
    ]
  ) await ok(words);
  const { EBP_PASSWORD: _, ...env } = user.env;
  return {
    cwd: user.cwd,
    env,
    [Symbol.dispose]: () => execFileSync(ebp, ["lock"], { ...user, stdio: "ignore" }),
  };
}

function time(program, words, { cwd, env }) {
  const start = performance.now();
  const { success, stderr } = new Deno.Command(program, { args: words.split(" "), cwd, env, clearEnv: true })
    .outputSync();
  if (!success) throw new Error(`${words}: ${new TextDecoder().decode(stderr)}`);
  return (performance.now() - start) / 1000;
}

export default async function (): Promise<void> {
  const { ebp, deno } = await install();
  using few = await alice(ebp, 5), many = await alice(ebp, MANY);
  heading(`Start-up from the npm tarball, median of ${ROUNDS}`);
  for (const [words, target] of JOBS) {
    const runs = [[deno, "run empty.js", few], [ebp, words, few], [ebp, words, many]];
    const rounds = Array.from({ length: ROUNDS }, () => runs.map((each) => time(...each)));
    const [bare, small, large] = runs.map((_, at) =>
      rounds.map((each) => each[at]).sort((a, b) => a - b)[ROUNDS >> 1]
    );
    compare(words.replace(/ -o -| --signature.*| hi\S*| -r bob/g, ""), "Deno alone", [small, bare], target);
    compare(`  with ${MANY} contacts`, "with 5", [large, small], 1.5);
  }
}
