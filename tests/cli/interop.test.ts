import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { chmodSync, copyFileSync, mkdirSync, readdirSync, readFileSync } from "node:fs";
import { importText } from "../../keyring/mod.ts";
import { user } from "../support/cli.ts";
import { interopTest, manifest, vectorBytes, vectorPath, vectorText } from "../support/interop.ts";
import { keyringAt } from "../support/keyring.ts";

const sha256 = (bytes) => createHash("sha256").update(bytes).digest("hex");
const flag = (name, path) => path ? [name, vectorPath(path)] : [];

function holding(files) {
  const me = user();
  mkdirSync(me.path(".ebp"));
  for (const [name, path] of Object.entries(files)) {
    copyFileSync(vectorPath(path), me.path(`.ebp/${name}`));
    chmodSync(me.path(`.ebp/${name}`), 0o600);
  }
  return me;
}

async function knowing(...paths) {
  const keyring = keyringAt();
  await importText(keyring, paths.map(vectorText).join("\n"));
  return user(keyring.home);
}

/** Each returns the CLI's result, and the check of a successful one. */
const OPERATIONS = {
  async unlock(c) {
    const result = await holding({ "identity.identity.json": c.file }).run(["generate-revocation-cert"], {
      env: { EBP_PASSWORD: c.password },
    });
    return [result, () => assert.equal(JSON.parse(result.stdout).fingerprint, c.fingerprint)];
  },
  async public(c) {
    const result = await user().run([
      c.kind.endsWith("partial") ? "inspect" : "import",
      vectorPath(c.file),
      "--json",
    ]);
    return [result, () => assert.ok(result.stdout.includes(c.fingerprint))];
  },
  async state(c) {
    const result = await holding({ "state.json": c.file, "state.key": c.key }).run(["server", "--json"]);
    return [result, () => assert.equal(JSON.parse(result.stdout).server, c.state.server ?? null)];
  },
  async verify(c) {
    const isFile = c.kind === "ebp-signed-file";
    const inputs = c.content
      ? [vectorPath(c.content), "--signature", vectorPath(c.file)]
      : [vectorPath(c.file)];
    const result = await user().run([
      isFile ? "verify-file" : "verify",
      ...inputs,
      "-s",
      c.sender ? vectorPath(c.sender) : c.signer,
    ]);
    return [
      result,
      () =>
        isFile
          ? assert.match(result.stderr, /Signature verified/)
          : assert.equal(sha256(result.bytes), c.sha256),
    ];
  },
  async open(c) {
    const me = holding({ "identity.identity.json": c.identity });
    const isFile = /file|attachment/.test(c.kind);
    const sender = c.sender ? flag("-s", c.sender) : c.signer ? ["-s", c.signer] : ["--allow-unknown-signer"];
    const args = [
      isFile ? "decrypt-file" : "decrypt",
      vectorPath(c.file),
      ...sender,
      ...flag("--body", c.body),
    ];
    const result = await me.run(args, { env: { EBP_PASSWORD: c.password } });
    const written = readdirSync(me.home).filter((name) => name !== ".ebp");
    assert.deepEqual(written, isFile && c.expect === "ok" ? [c.fileName] : []);
    return [
      result,
      () => assert.equal(sha256(isFile ? readFileSync(me.path(c.fileName)) : result.bytes), c.sha256),
    ];
  },
  async revocation(c) {
    const me = await knowing(c.sender);
    const result = await me.run(["import", vectorPath(c.file), "--json"]);
    return [result, () => assert.equal(JSON.parse(result.stdout).imported[0].target, c.revocation.target)];
  },
  async hierarchy(c) {
    const me = await knowing(c.master, c.child);
    const result = await me.run(["import", vectorPath(c.file), "--json"]);
    return [result, () => assert.equal(JSON.parse(result.stdout).imported[0].context, c.context)];
  },
  async mnemonic(c) {
    const { path, fingerprint } = c.derived?.at(-1) ?? { path: "m/ebp'/dilithium'/0'/0/0" };
    const result = await user().run([
      "hd",
      "derive",
      "--path",
      path,
      "--out",
      "x",
      "--passphrase",
      c.passphrase,
    ], { stdin: vectorBytes(c.file) });
    return [result, () => assert.ok(result.stdout.includes(`Fingerprint: ${fingerprint}`))];
  },
};

// No command prints canonical JSON, so those cases run through core alone.
for (const c of manifest.cases.filter(({ op }) => op !== "canonical")) {
  interopTest(`interop through the CLI: ${c.id} (${c.expect})`, async () => {
    const [result, check] = await OPERATIONS[c.op](c);
    assert.equal(result.code, c.expect === "ok" ? 0 : 1, result.stderr);
    if (c.expect === "ok") check();
    else assert.match(result.stdout, /^$|^\{\s*"error"/);
  });
}
