/** A large book, of which the everyday operations read only a part. */
import assert from "node:assert/strict";
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { recordHolds, remembering, verifyAhead } from "../../core/identity/record-signatures.ts";
import { signString } from "../../core/identity/secret.ts";
import { formatPublicIdentity, revokeIdentity } from "../../core/mod.ts";
import { listContacts, sealText } from "../../keyring/mod.ts";
import { ROSTER_FROM } from "../../keyring/store/contact-roster.ts";
import { NOW, people } from "../support/identities.ts";
import { keyringAt } from "../support/keyring.ts";

const [ann, ben, cy, filler] = people(4);

Deno.test("a large book is read in part, and no change to the part goes unseen", async () => {
  const keyring = keyringAt();
  const path = (name) => join(keyring.dir, "contacts", `${name}.json`);
  const put = (name, identity) =>
    writeFileSync(path(name), formatPublicIdentity(identity, { details: true }));
  mkdirSync(join(keyring.dir, "contacts"), { recursive: true });
  for (let at = 0; at < ROSTER_FROM; at++) put(`other ${at}`, filler);
  put("Zoe\u0308", ann);
  put("ben", ben);
  put("ben too", ben);
  const touched = new Set();
  const watched = {
    ...keyring,
    host: { ...keyring.host, stat: (file) => (touched.add(file), keyring.host.stat(file)) },
  };
  const readerFor = async (who) =>
    (await sealText(watched, "hi", { recipients: [who], sign: false })).recipients[0];
  const fails = (who, code) => assert.rejects(readerFor(who), { code });

  await listContacts(keyring);
  assert.deepEqual([await readerFor("Zoë"), await readerFor(ben.fingerprint)], [
    ann.fingerprint,
    ben.fingerprint,
  ]);
  assert.ok(touched.has(path("ben too")) && !touched.has(path("other 1")));
  await fails("Zo", "not-found");

  // In place, as the reference writes, which leaves the folder's time as it was.
  put("ben too", await revokeIdentity(ben, NOW));
  await fails("ben", "revoked");
  put("other 1", cy);
  assert.equal(await readerFor(cy.fingerprint), cy.fingerprint);
  put("other 2", ann);
  assert.equal(await readerFor("other 2"), ann.fingerprint);
  writeFileSync(path("other 2"), "{");
  await fails("Zoë", "damaged");
  rmSync(path("other 2"));
  assert.equal(await readerFor("Zoë"), ann.fingerprint);

  writeFileSync(join(keyring.dir, "cache", "roster.txt"), "0".repeat(200));
  assert.equal(await readerFor("Zoë"), ann.fingerprint);
  put("new", await revokeIdentity(ann, NOW));
  await fails("Zoë", "revoked");
});

Deno.test("verifying ahead lets only true signatures pass afterwards, even if the reading throws", async () => {
  const signature = await signString(ann, "ebp::test::one");
  const claims = [[ann, "ebp::test::one", signature], [ann, "ebp::test::two", signature], [
    ben,
    "ebp::test::one",
    signature,
  ], [ann, "ebp::test::one", "?"]];
  const pending = verifyAhead(() => {
    claims.forEach((claim) => recordHolds(...claim));
    throw new Error("damaged");
  });
  assert.equal(recordHolds(...claims[1]), false);
  await pending;
  assert.deepEqual(claims.map((claim) => recordHolds(...claim)), [true, false, false, false]);
});

Deno.test("what was read ahead is remembered only if each of its signatures holds", async () => {
  const signature = await signString(ann, "ebp::test::true");
  const readings = [];
  const read = remembering((
    text,
  ) => (readings.push(text), recordHolds(ann, `ebp::test::${text}`, signature)));
  const pending = verifyAhead(() => read("forged"));
  assert.equal(read("forged"), false);
  await pending;
  await verifyAhead(() => read("other"));
  await verifyAhead(() => read("true"));
  assert.deepEqual(["forged", "other", "true", "other"].map(read), [false, false, true, false]);
  assert.deepEqual(readings, ["forged", "forged", "other", "true", "other"]);
});
