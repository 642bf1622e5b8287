import assert from "node:assert/strict";
import { introduce, person, user } from "../support/cli.ts";
import { changeOneByte, DAMAGE } from "../support/damage.ts";

const TEXT = 'From here: "Grüße" — 世界\r\n-----END EBP MESSAGE-----\n  > two  spaces \n';
const alice = await person("alice");
await alice.ok(["detail", "name", "Alice Müller-Lüdenscheidt"]);
const bob = user();
await introduce(alice, bob);
bob.write("text.txt", TEXT);

const made = async (...args) => (await alice.ok(args, { stdin: TEXT })).stdout.trimEnd();
const KINDS = [
  [await made("sign", "--armor"), ["verify"], ({ message }) => assert.equal(message, TEXT)],
  [
    await made("sign", "--armor", "--detached"),
    ["verify", "text.txt", "--signature", "-"],
    ({ verdict }) => assert.equal(verdict.status, "good"),
  ],
  [
    await made("export-public"),
    ["import"],
    ({ imported }) => assert.equal(imported[0].fingerprint, alice.fingerprint),
  ],
];

// Core's tests cross every row with every kind. The CLI adds only the decoding of bytes, so the rows that give
// text take turns among the kinds here.
for (const [turn, [name, { apply, expect }]] of Object.entries(DAMAGE).entries()) {
  Deno.test(`damaged text through the CLI: ${name}`, async () => {
    for (const [text, args, check] of typeof apply("") === "string" ? [KINDS[turn % KINDS.length]] : KINDS) {
      if (expect === "original") check(await bob.json(args, { stdin: apply(text) }));
      else await bob.fails(expect, args, { stdin: apply(text) });
    }
  });
}

Deno.test("quoted, with CRLF and no-break spaces, a message opens and says so; with a changed byte it does not", async () => {
  const mangle = (text) =>
    ["a reply above the quoted block", "CRLF", "no-break spaces"].reduce(
      (each, name) => DAMAGE[name].apply(each),
      text,
    );
  const sealed = await made("encrypt", "-r", "alice", "--sign", "--armor");
  const { stdout, stderr } = await alice.ok(["decrypt"], { stdin: mangle(sealed) });
  assert.equal(stdout, TEXT);
  assert.match(stderr, /quoted[^]*not protected/);
  await alice.fails("damaged", ["decrypt"], { stdin: mangle(changeOneByte(sealed)) });
});
