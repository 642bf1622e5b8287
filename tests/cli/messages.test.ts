import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import * as fs from "node:fs";
import { introduce, person, user } from "../support/cli.ts";

const [alice, bob] = await Promise.all([person("alice"), person("bob")]);
await introduce(alice, bob);
await introduce(bob, alice);
const by = async (who, args, stdin = "hello") => ({ stdin: (await who.ok(args, { stdin })).stdout });

Deno.test("text comes back byte for byte, empty or not", async () => {
  for (const text of ["", "\ufeff \r\nGrüße\0\x1b[31m\n\n"]) {
    const { stdout, stderr } = await bob.ok(
      ["decrypt"],
      await by(alice, ["encrypt", "-r", "bob", "--sign"], text),
    );
    assert.equal(stdout, text);
    assert.match(stderr, /Decrypted and verified: signed by "alice"/);
    assert.equal((await bob.ok(["verify", "-", "-o", "-"], await by(alice, ["sign"], text))).stdout, text);
  }
});

Deno.test("anyone can encrypt to a public file with no identity, and the reader is told that it is unsigned", async () => {
  const nobody = user(undefined, { env: { EBP_PASSWORD: undefined } });
  nobody.write("bob.json", (await bob.ok(["export", "--only", "encryption"])).stdout);
  const sealed = await by(nobody, ["encrypt", "-r", "bob.json"]);
  assert.ok(!fs.existsSync(nobody.path(".ebp")));
  assert.match((await bob.ok(["decrypt"], sealed)).stderr, /Decrypted \(unsigned - sender unknown\)/);
  await bob.fails("wrong-signer", ["decrypt", "-s", "alice"], sealed);
  await bob.fails("wrong-signer", ["verify"], sealed);
  await alice.fails("not-for-your-key", ["decrypt"], { ...sealed, env: { EBP_PASSWORD: undefined } });
  await nobody.fails("missing-key", ["import", "bob.json"]);
  assert.deepEqual((await alice.json(["inspect"], sealed)).recipients, [{
    fingerprint: bob.fingerprint,
    name: "bob",
  }]);
});

Deno.test("several recipients need --sign, and each can read", async () => {
  assert.match(
    (await alice.fails("invalid-argument", ["encrypt", "-r", "bob", "-r", "alice"])).hint,
    /--sign/,
  );
  const sealed = await by(alice, ["encrypt", "-r", "bob", "-r", "alice", "--sign", "--armor"]);
  for (const reader of [alice, bob]) {
    const { message, recipients } = await reader.json(["verify"], sealed);
    assert.deepEqual([message, recipients], ["hello", [alice.fingerprint, bob.fingerprint].sort()]);
  }
});

Deno.test("only a good verdict releases text, unless the user allows another", async () => {
  const [carol, reader] = [await person("carol"), user()];
  const signed = await by(carol, ["sign"]);
  assert.equal((await reader.fails("unknown-signer", ["decrypt"], signed)).verdict.signer, carol.fingerprint);
  assert.equal(
    (await reader.json(["verify", "--allow-unknown-signer"], signed)).verdict.status,
    "unknown-signer",
  );
  assert.equal((await reader.json(["verify", "-s", carol.fingerprint], signed)).verdict.status, "good");
  await reader.fails("wrong-signer", ["verify", "-s", bob.fingerprint, "--allow-unknown-signer"], signed);

  const forged = JSON.stringify({ ...JSON.parse(signed.stdin), salt: "00" });
  const { code, stdout, stderr } = await reader.run([
    "verify",
    "--allow-unknown-signer",
    "--allow-revoked",
    "-o",
    "out.txt",
  ], { stdin: forged });
  assert.deepEqual([code, stdout, fs.existsSync(reader.path("out.txt"))], [1, "", false]);
  assert.match(stderr, /Signature verification FAILED/);

  await introduce(carol, reader);
  await reader.ok(["import"], await by(carol, ["generate-revocation-cert"], ""));
  assert.match((await reader.fails("revoked", ["verify"], signed)).hint, /--allow-revoked/);
  assert.equal((await reader.json(["verify", "--allow-revoked"], signed)).message, "hello");
  await reader.fails("revoked", ["encrypt", "-r", "carol"]);
});

Deno.test("a detached signature is exact for a file, and tried once trimmed for a pipe", async () => {
  const signature = bob.write("note.sig", (await by(alice, ["sign", "--detached", "--no-salt"])).stdin);
  const { message, trimmed } = await bob.json(["verify", "--signature", signature], { stdin: "hello\n" });
  assert.deepEqual([message, trimmed], ["hello", true]);
  await bob.fails("bad-signature", ["verify", bob.write("note.txt", "hello\n"), "--signature", signature]);
  await bob.fails("wrong-kind", ["verify", signature]);
});

Deno.test("a message is UTF-8 or marked UTF-16, within the limit", async () => {
  assert.equal(
    JSON.parse((await by(alice, ["sign"], Buffer.from("\ufeffGrüße", "utf16le"))).stdin).message,
    "Grüße",
  );
  assert.match(
    (await alice.fails("invalid-argument", ["sign"], { stdin: Buffer.from("Grüße", "latin1") })).hint,
    /sign-file/,
  );
  fs.truncateSync(alice.write("huge.txt", ""), 2 ** 34);
  await alice.fails("too-large", ["encrypt", "huge.txt", "-r", "bob"]);
  await alice.fails("too-large", ["decrypt", "huge.txt"]);
  await alice.fails("too-large", ["decrypt"], {
    stdin: `{"a":${"[".repeat(100_000)}${"]".repeat(100_000)}}`,
  });
});

Deno.test("an output never replaces its input or a key, and a failure spares what is there", async () => {
  const input = alice.write("in.txt", "precious");
  fs.symlinkSync(input, alice.path("soft.txt"));
  fs.linkSync(input, alice.path("hard.txt"));
  await alice.ok(["backup", "-o", "saved.json"]);
  for (
    const output of [
      "./in.txt",
      "soft.txt",
      "hard.txt",
      ".ebp/alice.identity.json",
      ".ebp/state.key",
      "saved.json",
    ]
  ) {
    await alice.fails("conflict", ["sign", "in.txt", "-o", output, "--force"]);
  }
  await alice.fails("conflict", ["sign", "-o", "in.txt"], { stdio: [fs.openSync(input), "pipe", "pipe"] });
  alice.write("out.json", "earlier");
  await alice.fails("wrong-password", ["sign", "in.txt", "-o", "out.json"], {
    env: { EBP_PASSWORD: "nope" },
  });
  await alice.fails("not-found", ["sign", "in.txt", "-o", "no/such/folder.json"]);
  assert.deepEqual([alice.read("in.txt"), alice.read("out.json")], ["precious", "earlier"]);

  assert.equal((await alice.ok(["sign", "in.txt", "-o", "out.json"])).stdout, "");
  await alice.ok(["verify", "out.json", "-o", "plain.txt"]);
  await alice.fails("already-exists", ["verify", "out.json", "-o", "plain.txt"]);
  for (const secret of ["plain.txt", "saved.json"]) {
    assert.equal(fs.statSync(alice.path(secret)).mode & 0o777, 0o600);
  }
  assert.deepEqual(fs.readdirSync(alice.home).filter((name) => name.endsWith(".tmp")), []);
});

Deno.test("others' text cannot steer the terminal, even as JSON", async () => {
  const [eve, reader] = [await person("eve"), user()];
  const value = "\x1b[2J\u009b\u202eevil\nStatus: fine";
  await eve.ok(["detail", "name\x07", value]);
  await eve.ok(["revoke", "--force", "--reason", value]);
  await introduce(eve, reader);
  for (const args of [["info", "eve"], ["encrypt", "-r", "eve"], ["contacts", "--json"]]) {
    const { stdout, stderr } = await reader.run(args);
    assert.doesNotMatch(stdout + stderr, /[^\n\P{Cc}]|\p{Bidi_Control}|^Status: fine/mu);
    assert.match(stdout + stderr, /evil/);
  }
  assert.equal((await reader.json(["info", "eve"])).details["name\x07"], value);
});

Deno.test("an SLH-DSA identity signs, and shows that it is alive", async () => {
  const slow = await person("slow", {}, ["--signing", "sphincs"]);
  const { stdout, stderr } = await slow.ok(["sign"], { stdin: "patience" });
  assert.match(stderr, /Signing with SLH-DSA/);
  assert.equal((await bob.ok(["verify", "-s", slow.fingerprint], { stdin: stdout })).stdout, "patience");
});
