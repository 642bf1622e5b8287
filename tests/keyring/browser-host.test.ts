/** The parts of the browser's host that run without a browser. */
import assert from "node:assert/strict";
import { argon2id as noble } from "@noble/hashes/argon2.js";
import { portablePrimitives } from "../../core/crypto/mod.ts";
import { fill } from "../../core/stream/mod.ts";
import { Vault } from "../../gui/local-backend/operations/vault.ts";
import { argon2id } from "../../keyring/host/browser/argon2.ts";
import { Mirror } from "../../keyring/host/browser/mirror.ts";
import { openPicked } from "../../keyring/host/browser/picked.ts";
import { openScratch } from "../../keyring/host/browser/scratch.ts";
import { openKeyring } from "../../keyring/mod.ts";
import { memoryHost } from "../support/memory-host.ts";

const [MIB, MINUTE] = [2 ** 20, 60_000];

/** Gives whole numbers below its argument. */
function seeded(seed) {
  return (below) => (seed = Math.imul(seed, 1664525) + 1013904223 >>> 0, Math.floor(seed / 2 ** 32 * below));
}

const bytesOf = (random, length) => new Uint8Array(length).map(() => random(256));

Deno.test("Argon2id in WebAssembly gives noble's bytes, and noble stands in where it fails", async () => {
  const [random, portable] = [seeded(1), portablePrimitives.argon2id];
  const { instantiate } = WebAssembly;
  let fallbacks = 0;
  portablePrimitives.argon2id = (...input) => (fallbacks++, portable(...input));
  async function compare(password, lanes, memoryKiB, passes) {
    const salt = bytesOf(random, 16);
    const expected = noble(password, salt, { m: memoryKiB, t: passes, p: lanes, dkLen: 32 });
    assert.deepEqual(await argon2id(password, salt, { memoryKiB, passes, lanes }), expected);
  }
  try {
    // Among them, the lengths that end BLAKE2b's input at the edge of a block.
    for (const length of [0, 1, 8, 21, 71, 72, 73, 96, 100, 200, 1024]) {
      const lanes = 1 + random(16);
      await compare(bytesOf(random, length), lanes, 8 * lanes + random(600), 1 + random(3));
    }
    assert.equal(fallbacks, 0);
    WebAssembly.instantiate = () => Promise.reject(new WebAssembly.CompileError());
    await compare(Uint8Array.of(7), 1, 8, 1);
    assert.equal(fallbacks, 1);
  } finally {
    portablePrimitives.argon2id = portable;
    WebAssembly.instantiate = instantiate;
  }
});

Deno.test("the mirror lists what a plain map holds, and a folder's stamp follows from its files alone", () => {
  const [random, mirror, files] = [seeded(2), new Mirror(), new Map()];
  const folders = ["", "a", "a/b", "c"];
  for (let step = 1; step <= 400; step++) {
    const folder = folders[random(4)];
    const path = `${folder && `${folder}/`}${random(2)}.json`;
    const stamp = [...bytesOf(random, 8)].map((byte) => byte.toString(16).padStart(2, "0")).join("");
    const file = random(2) ? { bytes: new Uint8Array(step), stamp } : undefined;
    const [before, changes] = [mirror.stat(folder)?.stamp, !!file || files.has(path)];
    mirror.set(path, file);
    file ? files.set(path, file) : files.delete(path);
    assert.equal(mirror.stat(folder)?.stamp !== before, changes);
    const reloaded = new Mirror();
    [...files].reverse().forEach((each) => reloaded.set(...each));
    for (const each of folders) {
      const prefix = each && `${each}/`;
      const inside = [...files.keys()].filter((name) => name.startsWith(prefix));
      const names = new Set(inside.map((name) => name.slice(prefix.length).split("/")[0]));
      assert.deepEqual(mirror.list(each).sort(), [...names].sort());
      assert.deepEqual(mirror.stat(each), reloaded.stat(each));
    }
  }
  mirror.set("a/b/0.json", { bytes: new Uint8Array(), stamp: "1" });
  assert.deepEqual(["a", "a/b/0.json/x", "a/x"].map((path) => mirror.hasPlaceFor(path)), [
    false,
    false,
    true,
  ]);
});

Deno.test("a picked file reads in any steps, and a steady one fails where it has changed", async () => {
  const [random, bytes] = [seeded(3), new Uint8Array(2 * MIB + 5).map((_, at) => at % 251)];
  // As a browser that takes no notice of a change on the disk.
  const blob = { size: bytes.length, slice: (start, end) => new Blob([bytes.subarray(start, end)]) };
  const file = openPicked(blob, { steady: true });
  for (let round = 0; round < 10; round++) {
    const [start, into] = [random(bytes.length), new Uint8Array(random(2 * MIB))];
    await file.seek(start, 0);
    assert.deepEqual(into.subarray(0, await fill(file, into)), bytes.subarray(start, start + into.length));
  }
  const all = new Uint8Array(bytes.length + 1);
  const readAll = () => file.seek(0, 0).then(() => fill(file, all));
  assert.equal(await readAll(), bytes.length);
  bytes[MIB + 1] ^= 1;
  await assert.rejects(readAll(), { code: "io", message: /has changed/ });
  file.close();
});

Deno.test("without a file system, a temporary file is in memory, and refuses beyond its stated limit", async () => {
  const [file, bytes] = [openScratch(), new Uint8Array(9 * MIB + 3).map((_, at) => at % 251)];
  for (let done = 0; done < bytes.length;) done += await file.write(bytes.subarray(done, done + 700_001));
  await file.seek(0, 0);
  const back = new Uint8Array(bytes.length + 1);
  assert.deepEqual(back.subarray(0, await fill(file, back)), bytes);
  await file.reserve(256 * MIB);
  await assert.rejects(file.reserve(300 * MIB), { code: "too-large", message: /the limit is 256 MiB/ });
  file.close();
});

Deno.test("five minutes away lock, by the clock, and wait only for work under way", () => {
  let [time, locks] = [0, 0];
  const vault = new Vault(openKeyring(memoryHost(), { now: () => time }), () => locks++);
  function away(minutes) {
    vault.touch();
    vault.setAway(time);
    time += minutes * MINUTE;
    vault.setAway(undefined);
    return locks;
  }
  assert.deepEqual([away(4.9), away(4.9), away(5), away(-60)], [0, 0, 1, 2]);
  {
    using _work = vault.hold();
    assert.equal(away(6), 2);
  }
  vault.lockIfIdle();
  assert.equal(locks, 3);
  assert.equal(away(1), 3);
  vault.close();
});
