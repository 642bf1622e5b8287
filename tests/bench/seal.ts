/** `seal` and `open` as whole processes: time beside age with a post-quantum recipient, memory, and sizes. */
import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { appendFileSync, mkdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { collector, sourceOfBytes, writeStream } from "../../core/stream/mod.ts";
import { toUtf8 } from "../../core/text/mod.ts";
import { unlock } from "../../keyring/mod.ts";
import { buildApp, FLAGS } from "../../packaging/app.ts";
import { ROOT, tempDir, user } from "../support/cli.ts";
import { people } from "../support/identities.ts";
import { keyringAt } from "../support/keyring.ts";
import { bench, bestOf, compare, EBP, heading, line } from "./files-kit.ts";
import { findAge } from "./seal-age.ts";
import { peaks } from "./seal-memory.ts";

const MIB = 2 ** 20;
const ROUNDS = 5;
const DISK_ROUNDS = 2;
/** As age writes: to one recipient, from no one. */
const UNSIGNED = ["-r", "bob", "--no-sign", "--no-self"];

/** Someone with a home of their own, who has exchanged identities with `alice`. */
async function contactOf(alice, name, flags = []) {
  mkdirSync(alice.path(name));
  const other = user(alice.path(name));
  await other.ok(["generate", name, ...flags]);
  await other.ok(["export-public", "-o", "public"]);
  await alice.ok(["import", other.path("public"), "--name", name]);
  await other.ok(["import", alice.path("public"), "--name", "alice"]);
  return other;
}

async function besideAge(alice, bob, forms, { age, key, recipient, version }) {
  alice.write("age.key", key);
  const [encrypt, decrypt] = [[age, "-r", recipient], [age, "-d", "-i", "age.key"]];
  await alice.run([...encrypt, "-o", "big.age", "big"]);
  await alice.run([...EBP, "seal", "big", ...UNSIGNED]);
  const open = ["open", "big.ebp", "--home", bob.home];

  heading(`1 GiB from memory, output discarded, beside age ${version}, best of ${ROUNDS}`);
  const jobs = [
    ["seal", ["seal", "big", ...UNSIGNED], [...encrypt, "big"], 0.8],
    ["open", open, [...decrypt, "big.age"], 0.7],
    ["seal signed", ["seal", "big", "-r", "bob"], [...encrypt, "big"], 1.5],
  ];
  for (const [job, words, peer, target] of jobs) {
    const commands = [peer, ...Object.values(forms).map((ebp) => [...ebp, ...words, "-o", "-"])];
    const [theirs, ...ours] = await bestOf(ROUNDS, ...commands.map((command) => () => alice.run(command)));
    Object.keys(forms).forEach((form, at) => compare(`${job}, ${form}`, "age", [ours[at], theirs], target));
  }

  heading(`The same, bundled, to a file in the temporary folder, best of ${DISK_ROUNDS}`);
  const file = join(tempDir(), "out");
  for (const [job, words, peer, target] of jobs.slice(0, 2)) {
    const time = (command) => alice.run(command).finally(() => rmSync(file));
    let unsynced = Infinity;
    const pair = await bestOf(DISK_ROUNDS, () => time([...forms.bundled, ...words, "-o", file]), async () => {
      const written = await alice.run(peer.toSpliced(-1, 0, "-o", file));
      unsynced = Math.min(unsynced, written);
      // EBP syncs its output, and age does not.
      return written + await time(["sync", file]);
    });
    compare(job, "age and sync", pair, target);
    console.log(`${"".padEnd(32)}age alone ${unsynced.toFixed(3)} s: ${(pair[0] / unsynced).toFixed(2)} x`);
  }
  for (const name of ["big.age", "big.ebp"]) rmSync(alice.path(name));
}

async function amongMany(alice, bob, forms) {
  heading(`Opening "hi" as the last of 1,000 recipients, best of ${ROUNDS}`);
  const reader = await unlock(keyringAt(bob.home));
  for (const [name, readers] of [["one", [reader]], ["many", [...people(999), reader]]]) {
    // A slot does not show which X25519 key it is for, so the others' slots can use the reader's.
    const hybridKeys = new Map(readers.map(({ fingerprint }) => [fingerprint, reader.hybridKey]));
    const [sink, now] = [collector(), Date.now()];
    await writeStream(sourceOfBytes(toUtf8("hi")), sink, readers, {
      now,
      sealing: { hybridKeys, created: now },
    });
    alice.write(name, sink.bytes());
  }
  assert.ok((await bob.json(["open", alice.path("many"), "-o", "hi"])).hybrid);
  for (const [form, ebp] of Object.entries(forms)) {
    const open = (name) => () => alice.run([...ebp, "open", name, "--home", bob.home]);
    compare(form, "as the only one", await bestOf(ROUNDS, open("many"), open("one")), 5);
  }
}

async function sizes(alice) {
  heading('"hi" as text');
  const forms = [["unsigned, to one", UNSIGNED, 3300], ["signed, with the own copy", ["-r", "bob"], 22_000]];
  for (const [job, words, target] of forms) {
    await alice.run(["bash", "-c", '"$@" < hi > hi.txt', "bash", ...EBP, "seal", "-a", ...words]);
    const { length } = readFileSync(alice.path("hi.txt"));
    line(job, `${`${length} bytes`.padEnd(40)}${(length / target).toFixed(2)} x ${target}`, length <= target);
  }
}

export default async function (): Promise<void> {
  using alice = await bench();
  await alice.ok(["export-public", "-o", "public"]);
  const [bob, carol] = [await contactOf(alice, "bob"), await contactOf(alice, "carol", ["--no-hybrid"])];
  alice.write("hi", "hi");
  for (let written = 0; written < 1024; written += 16) {
    appendFileSync(alice.path("big"), randomBytes(16 * MIB));
  }
  await buildApp(alice.path("app"));
  const forms = {
    "bundled": [
      ...EBP.slice(0, -1),
      ...FLAGS.everyday.filter((flag) => flag.startsWith("--v8-")),
      `--config=${ROOT}/deno.json`,
      alice.path("app/main.js"),
    ],
    "from a clone": EBP,
  };
  // Deno compiles a program on its first run, and keeps the result.
  for (const ebp of Object.values(forms)) await alice.run([...ebp, "seal", "hi", "-r", "bob", "-o", "-"]);

  const age = findAge();
  if (age) await besideAge(alice, bob, forms, age);
  await amongMany(alice, bob, forms);
  await sizes(alice);
  if (Deno.build.os === "linux") await peaks(alice, { bob, carol }, forms);
}
