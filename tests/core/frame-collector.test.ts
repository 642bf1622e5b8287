/** Frames that arrive one at a time, as from a camera. */
import assert from "node:assert/strict";
import * as fc from "fast-check";
import { generateIdentity, upgradeIdentity } from "../../core/mod.ts";
import { FrameCollector, readFrames, writeContactFrames, writeHybridFrame } from "../../core/frames/mod.ts";

async function person(name) {
  const identity = await upgradeIdentity(generateIdentity(), Date.now());
  const [contact, hybrid] = [writeContactFrames(identity, { name }), writeHybridFrame(identity)];
  return { identity, contact, hybrid, all: [...contact, hybrid] };
}
const [ada, bob] = [await person("Ada"), await person("Bob")];

function collect(texts, live = true) {
  const collector = new FrameCollector();
  for (const text of texts) collector.add(text, live);
  return collector;
}
const people = ({ text }) => readFrames(text).map(({ name, hybridKey }) => [name, hybridKey]);

Deno.test("frames are counted in any order, with repeats, and among another person's", () => {
  const shuffled = (texts) => fc.shuffledSubarray(texts, { minLength: texts.length });
  fc.assert(
    fc.property(shuffled([...ada.all, ...ada.all.slice(2)]), (texts) => {
      const collector = new FrameCollector();
      for (const [at, text] of texts.entries()) {
        collector.add(text);
        const seen = ada.all.map((frame) => texts.slice(0, at + 1).includes(frame));
        if (collector.progress) assert.deepEqual(collector.progress.seen, seen);
        assert.equal(collector.progress?.state === "done", seen.every(Boolean));
      }
    }),
    { seed: 19, numRuns: 50 },
  );
  fc.assert(
    fc.property(shuffled([...ada.all, ...bob.all.slice(1)]), (texts) => {
      const collector = collect(texts);
      assert.deepEqual([collector.progress.state, collector.progress.mixed], ["done", true]);
      assert.deepEqual(people(collector), [["Ada", ada.identity.hybridKey]]);
    }),
    { seed: 19, numRuns: 20 },
  );
  assert.deepEqual(people(collect([...ada.all, ...bob.all])).map(([name]) => name), ["Ada", "Bob"]);
});

Deno.test("a hybrid frame is awaited for one more round, and another's does not count", () => {
  assert.equal(collect([...ada.contact, bob.hybrid]).progress.state, "usable");
  assert.equal(collect([...ada.contact, ...Array(20).fill(ada.contact[0])]).progress.state, "usable");
  const rounds = [...ada.contact, ...ada.contact, ada.contact[0]];
  assert.equal(collect(rounds.slice(0, -1)).progress.state, "usable");
  assert.equal(collect(rounds, false).progress.state, "usable");
  assert.equal(collect(rounds).progress.state, "done");
  assert.deepEqual(people(collect([...rounds, bob.hybrid])), [["Ada", undefined]]);
});

Deno.test("what is no frame is refused and not kept, and frames that disagree are not chosen between", () => {
  const collector = new FrameCollector();
  const strays = [
    ["https://example.org/", "not-ebp"],
    [ada.identity.fingerprint, "not-ebp"],
    [`EBP-VERIFY-1:offer:${"0".repeat(64)}:1/2:x`, "unsupported"],
    [ada.contact[0].replace("CONTACT-1", "CONTACT-3"), "unsupported"],
    [ada.contact[0].replace(":1/6:", ":7/6:"), "damaged"],
    [ada.hybrid.slice(0, -5), "damaged"],
  ];
  for (const [text, code] of strays) assert.throws(() => collector.add(text), { code }, text.slice(0, 30));
  assert.equal(collector.hasAny, false);
  const otherKey = ada.hybrid.replace(ada.identity.hybridKey, bob.identity.hybridKey);
  assert.throws(() => people(collect([otherKey, ...ada.all])), { code: "conflict" });
  assert.throws(() => people(collect([...ada.all, `${ada.contact[2].slice(0, -1)}!`])), { code: "damaged" });
  const many = Array.from({ length: 1001 }, (_, at) => `${ada.contact[5]}${at}`);
  assert.throws(() => collect(many), { code: "too-large" });
});
