/**
 * `deno task` fetches every package of the lock file before it runs anything, and the members of a workspace share
 * one lock file. So the tests have a configuration and a lock file of their own, which repeat the product's packages.
 */
import assert from "node:assert/strict";

const read = (path) => JSON.parse(Deno.readTextFileSync(new URL(`../../${path}`, import.meta.url)));
const [product, tests] = ["", "tests/"].map((folder) => ({
  config: read(`${folder}deno.json`),
  lock: read(`${folder}deno.lock`),
}));
const TOOLS = [
  "axe-core",
  "fast-check",
  "jose",
  "oauth2-mock-server",
  "playwright-core",
  "puppeteer-core",
  "smtp-server",
];

Deno.test("a user's first command fetches no test tool", () => {
  assert.equal(product.config.workspace, undefined);
  const fetched = Object.keys(product.lock.npm).map((id) => /^@?[^@]+/.exec(id)[0]);
  assert.ok(fetched.includes("valibot"));
  assert.deepEqual(fetched.filter((name) => TOOLS.includes(name)), []);
});

Deno.test("the tests run with the product's packages and settings", () => {
  const hint = "repeat it in tests/deno.json, and run `deno install -c tests/deno.json`";
  for (const [name, specifier] of Object.entries(product.config.imports)) {
    assert.equal(tests.config.imports[name], specifier, `${name}: ${hint}`);
  }
  for (const [id, { integrity }] of Object.entries(product.lock.npm)) {
    assert.equal(tests.lock.npm[id]?.integrity, integrity, `tests/deno.lock differs in ${id}`);
  }
  assert.deepEqual(tests.config.unstable, product.config.unstable);
});

Deno.test("each lock file has exactly the listed packages, at exact versions, and names no registry", () => {
  for (const { config, lock } of [product, tests]) {
    const listed = Object.values(config.imports).sort();
    for (const specifier of listed) assert.match(specifier, /^npm:.+@\d+\.\d+\.\d+$/);
    assert.deepEqual(Object.keys(lock.specifiers).sort(), listed);
    assert.doesNotMatch(JSON.stringify(lock), /https?:/);
  }
});
