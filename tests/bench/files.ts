/** The file commands against age, GnuPG and typage, as whole processes with their output discarded. */
import { randomBytes } from "node:crypto";
import { appendFileSync, statSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { installed } from "../support/installed.ts";
import { bench, bestOf, compare, EBP, heading, line } from "./files-kit.ts";

const MIB = 2 ** 20;
const ROUNDS = 5;
const TYPAGE = [...EBP.slice(0, -1), fileURLToPath(new URL("./files-typage.ts", import.meta.url))];
const ENCRYPT = [...EBP, "encrypt-file", "big", "-r", "me"];
const DECRYPT = [...EBP, "decrypt-file", "big.ebp", "-o", "-"];

async function againstAge(me, pair) {
  const [age, keygen] = [installed("age"), installed("age-keygen")];
  if (!age || !keygen) return;
  await me.run([keygen, "-o", "age.key"]);
  const [recipient, identity] = [/age1\w+/, /AGE-SECRET-KEY-\w+/].map((key) =>
    key.exec(me.read("age.key"))[0]
  );
  await me.run([age, "-r", recipient, "-o", "big.age", "big"]);
  compare("encrypt", "age -r", await pair(ENCRYPT, [age, "-r", recipient, "big"]), 1);
  compare("decrypt", "age -d", await pair(DECRYPT, [age, "-d", "-i", "age.key", "big.age"]), 1);

  const portable = (command, peer) =>
    bestOf(2, () => me.run(command, { env: { EBP_PORTABLE: "1" } }), () => me.run([...TYPAGE, ...peer]));
  compare("encrypt, portable path", "typage", await portable(ENCRYPT, ["encrypt", recipient, "big"]), 1);
  compare("decrypt, portable path", "typage", await portable(DECRYPT, ["decrypt", identity, "big.age"]), 1);
}

async function againstGpg(me, pair) {
  const [program, gpgconf] = [installed("gpg"), installed("gpgconf")];
  if (!program || !gpgconf) return;
  Deno.mkdirSync(me.path("gnupg"), { mode: 0o700 });
  const home = ["--homedir", me.path("gnupg")];
  const gpg = [program, ...home, "--batch", "--quiet"];
  try {
    await me.run([...gpg, "--passphrase", "", "--quick-gen-key", "me@example.org", "future-default"]);
    const both = [...gpg, "-z0", "-se", "-r", "me@example.org", "-o", "-", "big"];
    compare("sign and encrypt", "gpg -z0 -se", await pair([...ENCRYPT, "--sign"], both), 0.4);
    compare(
      "sign-file",
      "gpg -b",
      await pair([...EBP, "sign-file", "big"], [...gpg, "-b", "-o", "-", "big"]),
      0.75,
    );
  } finally {
    await me.run([gpgconf, ...home, "--kill", "gpg-agent"]);
  }
}

/** Peak resident MiB of both ends of `head | ebp encrypt-file - | ebp decrypt-file -`. */
async function peaks(me, mebibytes) {
  const report = (name) =>
    `data:text/javascript,addEventListener("unload",()=>Deno.writeTextFileSync("${name}",""+process.resourceUsage().maxRSS))`;
  const ebp = (name) =>
    [...EBP.slice(0, 2), "--preload", report(name), ...EBP.slice(2)].map((word) => `'${word}'`).join(" ");
  const pipeline = `head -c ${mebibytes * MIB} /dev/zero | ${ebp("in")} encrypt-file - -r me | ` +
    `${ebp("out")} decrypt-file - -o -`;
  const seconds = await me.run(["bash", "-o", "pipefail", "-c", pipeline]);
  return { seconds, peaks: ["in", "out"].map((name) => Math.round(me.read(name) / 1024)) };
}

export default async function (): Promise<void> {
  using me = await bench();
  for (let written = 0; written < 1024; written += 16) appendFileSync(me.path("big"), randomBytes(16 * MIB));
  await me.run([...ENCRYPT, "-o", "big.ebp"]);
  const { stream } = (await me.json(["--version"])).primitives;
  heading(`Files: 1 GiB on the ${stream} path, best of ${ROUNDS}`);
  const pair = (ours, theirs) => bestOf(ROUNDS, () => me.run(ours), () => me.run(theirs));
  await againstAge(me, pair);
  await againstGpg(me, pair);

  const overhead = 100 * (statSync(me.path("big.ebp")).size / (1024 * MIB) - 1);
  line("overhead", `${overhead.toFixed(4)} % (under 0.1)`, overhead < 0.1);
  const [small, large] = [await peaks(me, 100), await peaks(me, 10 * 1024)];
  for (const [at, job] of ["encrypt", "decrypt"].entries()) {
    const [from, to] = [small.peaks[at], large.peaks[at]];
    const figures = `${from} MiB for 100 MiB, ${to} MiB for 10 GiB (under 250, and within 15 %)`;
    line(`peak memory, ${job} a pipe`, figures, Math.max(from, to) < 250 && to < 1.15 * from);
  }
  console.log(`  10 GiB through both ends of a pipe took ${large.seconds.toFixed(1)} s`);
}
