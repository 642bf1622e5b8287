/** The rules of docs/architecture.md, checked on the module graph and the syntax trees. */
import assert from "node:assert/strict";
import { mkdirSync, writeFileSync } from "node:fs";
import { isBuiltin } from "node:module";
import { dirname, join } from "node:path";
import { ROOT, tempDir } from "./support/cli.ts";
import { cyclesIn, readModules, readSyntax } from "./support/module-graph.ts";

/** What each part may import besides `core`. A part that is not listed may import only `core`. */
const MAY_IMPORT = {
  "cli": ["keyring", "gui", "server", "email/client/saved"],
  "gui": ["keyring", "email/client"],
  "email/client": ["keyring"],
  "email/chrome-extension": ["gui/api", "gui/ui"],
  "packaging": ["keyring", "cli", "gui", "server", "email"],
};
/** The folders of `keyring`, from the bottom up, and then its table of contents. */
const LAYERS = ["host", "store", "identities", "people", "lifecycle", "directory", "exchange", "mod.ts"];
const DENO_HOST = "keyring/host/deno";
const BROWSER_HOST = "keyring/host/browser";
const OPERATIONS = "gui/local-backend/operations";
const CORE_PACKAGES =
  /^(@adraffy\/ens-normalize$|@noble\/|@scure\/|@zxcvbn-ts\/|age-encryption$|valibot$|punycode\.js\b)/;
/** `globalThis` on its own could hand out any of the others. */
const RUNTIME = /^(Deno|process|Buffer|require|global|self|window)\b|^globalThis$/;
const NETWORK = /^(fetch|XMLHttpRequest|WebSocket|EventSource)\b/;
const SURROUNDINGS =
  /^(navigator|localStorage|indexedDB|setTimeout|setInterval|performance|Temporal\.Now|Date\.now|Math\.random)\b|^Date\(\)/;
const HTTP = /^(Request|Response|Headers)\b/;

const within = (path, folder) => path.startsWith(`${folder}/`);
const partOf = (path) => /^(email\/)?[^/]*/.exec(path)[0];
const layerOf = (path) => LAYERS.indexOf(path.split("/")[1]);
/** Whether a file must run on any host, a browser's worker included. */
const isPortable = (path) =>
  ["core", "keyring", OPERATIONS].some((folder) => within(path, folder)) && !within(path, DENO_HOST);

function packageFault(path, name) {
  const isBarred = (within(path, "core") && !CORE_PACKAGES.test(name)) ||
    (isPortable(path) && (isBuiltin(name) || /^(node:|@node-rs\/|hono\b)/.test(name)));
  if (isBarred) return `may not import ${name}`;
}

function fileFault(path, file) {
  const part = partOf(path);
  if (/^(deno|package)\.json$/.test(file)) return;
  if (isPortable(path) && within(file, DENO_HOST)) return `may not import ${file}`;
  // Keys are only ever in the worker.
  const mayHaveBrowserHost = [BROWSER_HOST, "gui/web-app/worker"].some((folder) => within(path, folder));
  if (within(file, BROWSER_HOST) && !mayHaveBrowserHost) return `may not import ${file}`;
  if (mayHaveBrowserHost && within(file, DENO_HOST)) return `may not import ${file}`;
  if (within(path, OPERATIONS) && within(file, "gui/local-backend/http")) return `may not import ${file}`;
  if (partOf(file) === part) {
    return part === "keyring" && layerOf(file) > layerOf(path)
      ? `may not import the higher ${file}`
      : undefined;
  }
  if (!["core", ...MAY_IMPORT[part] ?? []].some((folder) => within(file, folder))) {
    return `may not import ${file}`;
  }
  if (!file.endsWith("/mod.ts")) return `must reach ${file} through a mod.ts`;
}

function barredGlobals(path) {
  if (within(path, "core")) return [RUNTIME, NETWORK, SURROUNDINGS];
  if (within(path, BROWSER_HOST) || within(path, "gui/web-app/worker")) {
    return [/^(Deno|process|Buffer|require)\b/];
  }
  if (within(path, OPERATIONS)) return [RUNTIME, NETWORK, HTTP];
  return isPortable(path) ? [RUNTIME, NETWORK] : [];
}

function faultsOf(module) {
  const { path, imports } = module;
  const { globals, exportsAll, hidesImport } = readSyntax(module);
  return [
    ...imports.map(({ file, name }) => file ? fileFault(path, file) : packageFault(path, name)),
    ...globals.filter((name) => barredGlobals(path).some((barred) => barred.test(name)))
      .map((name) => `may not use ${name}`),
    within(path, "keyring") && layerOf(path) < 0 && "is in no layer",
    exportsAll && "has an export *",
    hidesImport && "has an import whose target is computed",
  ].filter(Boolean).map((fault) => `${path} ${fault}`);
}

function faultsIn(modules) {
  return [
    ...[...modules.values()].flatMap(faultsOf),
    ...cyclesIn(modules).map((ring) => `cycle: ${ring.join(" > ")}`),
  ];
}

const PROJECT = readModules(ROOT);

Deno.test("the source keeps the import rules, has no cycle, and is pure where it must be", () => {
  assert.ok(PROJECT.get("cli/all.ts").imports.some(({ file }) => file === "keyring/mod.ts"));
  assert.deepEqual(faultsIn(PROJECT), []);
});

/** The faults of a tree that has these files. */
function faultsOfTree(files) {
  const root = tempDir();
  for (const [path, text] of files) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), text);
  }
  return faultsIn(readModules(root));
}

Deno.test("each rule fails on a file that breaks it", () => {
  const [store, operation] = ["keyring/store", OPERATIONS];
  const breaches = [
    ["core", 'import { a } from "../keyring/mod.ts";', "may not import keyring/mod.ts"],
    ["core", 'const fs = await import("node:fs");', "may not import node:fs"],
    ["core", 'import "postgres";', "may not import postgres"],
    ["core", "const now = Date.now();", "may not use Date.now"],
    ["core", "const now = new Date();", "may not use Date()"],
    ["core", "const text = `${Math.random()}`;", "may not use Math.random"],
    ["core", "Deno.exit();", "may not use Deno.exit"],
    ["core", "await fetch(url);", "may not use fetch()"],
    ["core", "const tools = { fetch };", "may not use fetch"],
    ["core", "const a = (fetch) => fetch(); const { b = fetch } = {};", "may not use fetch"],
    ["server", 'export { a } from "../keyring/mod.ts";', "may not import keyring/mod.ts"],
    ["server", 'type A = import("../gui/mod.ts").A;', "may not import gui/mod.ts"],
    ["server", 'export * from "../core/mod.ts";', "has an export *"],
    ["server", 'export * as core from "../core/mod.ts";', "has an export *"],
    [
      "cli",
      'import {\n  a,\n} from "../core/base/errors.ts";',
      "must reach core/base/errors.ts through a mod.ts",
    ],
    ["cli", 'import "../tests/support/mod.ts";', "may not import tests/support/mod.ts"],
    ["cli", 'import "../email/client/mod.ts";', "may not import email/client/mod.ts"],
    ["cli", 'await import("../packaging/mod.ts");', "may not import packaging/mod.ts"],
    ["cli", "await import(name);", "has an import whose target is computed"],
    [
      "email/chrome-extension",
      'import type { A } from "../client/mod.ts";',
      "may not import email/client/mod.ts",
    ],
    ["email/chrome-extension", 'import "../../gui/mod.ts";', "may not import gui/mod.ts"],
    ["email/chrome-extension", 'import "../../gui/ui/a.tsx";', "must reach gui/ui/a.tsx through a mod.ts"],
    ["mobile", 'import { a } from "../keyring/mod.ts";', "may not import keyring/mod.ts"],
    ["keyring", "", "is in no layer"],
    [store, 'import type { A } from "../people/a.ts";', "may not import the higher keyring/people/a.ts"],
    [store, 'import "../mod.ts";', "may not import the higher keyring/mod.ts"],
    [store, 'import "../host/deno/mod.ts";', "may not import keyring/host/deno/mod.ts"],
    [store, 'import "../host/browser/mod.ts";', "may not import keyring/host/browser/mod.ts"],
    ["gui/web", 'import "../../keyring/host/browser/mod.ts";', "may not import keyring/host/browser/mod.ts"],
    [
      "gui/web-app/worker",
      'import "../../../keyring/host/deno/mod.ts";',
      "may not import keyring/host/deno/mod.ts",
    ],
    [BROWSER_HOST, "Deno.cwd();", "may not use Deno.cwd"],
    [BROWSER_HOST, 'import "node:fs";', "may not import node:fs"],
    [store, 'import "node:path";', "may not import node:path"],
    [store, 'import "fs";', "may not import fs"],
    [store, "let file: Deno.FsFile;", "may not use Deno"],
    [store, "const { env } = Deno;", "may not use Deno"],
    [store, 'globalThis["Deno"].exit();', "may not use Deno.exit"],
    [store, "const { process } = globalThis;", "may not use globalThis"],
    [operation, "Deno.cwd();", "may not use Deno.cwd"],
    [operation, 'import "node:fs";', "may not import node:fs"],
    [operation, 'import type { Context } from "hono";', "may not import hono"],
    [operation, 'import "../http/route.ts";', "may not import gui/local-backend/http/route.ts"],
    [operation, "new Response(body);", "may not use Response"],
  ].map(([folder, text, fault], index) => [`${folder}/${index}.ts`, text, fault]);
  assert.deepEqual(
    faultsOfTree(breaches).sort(),
    breaches.map(([path, , fault]) => `${path} ${fault}`).sort(),
  );
});

Deno.test("a cycle is found, even through a type or a dynamic import", () => {
  const ring = [
    ["cli/a.ts", 'import "./b.ts";'],
    ["cli/b.ts", 'import type { C } from "./c.ts";'],
    ["cli/c.ts", 'export const load = () => import("./a.ts");'],
  ];
  assert.deepEqual(faultsOfTree(ring), ["cycle: cli/a.ts > cli/b.ts > cli/c.ts > cli/a.ts"]);
});

Deno.test("the rules pass what is allowed, and words that only look like a breach", () => {
  const allowed = [
    ["gui/web/a.ts", 'import { a } from "../../email/client/mod.ts";'],
    ["email/chrome-extension/a.ts", 'import "../../gui/api/mod.ts"; import "../../gui/ui/mod.ts";'],
    [
      "keyring/exchange/a.ts",
      'import "../store/b.ts"; host.fetch(url); interface A { fetch(process: 1): void }',
    ],
    ["keyring/host/deno/a.ts", 'import "node:fs"; Deno.exit();'],
    ["core/a.ts", '// Deno.exit()\nconst text = `import "node:fs"; Date.now()`; new Date(0);'],
    ["core/b.ts", "function a({ fetch }, [process] = []) { return { Deno: fetch(process) }; }"],
  ];
  assert.deepEqual(faultsOfTree(allowed), []);
});

const withoutComments = (text) => text.replace(/^\s*\/\*[^]*?\*\/|(^|\s)\/\/.*/gm, "");
const CHANGES_VALUE =
  /\bv\.(trim\w*|to[A-Z]\w*|normalize|(raw)?[tT]ransform\w*|fallback\w*|\w+Items|parse[A-Z]\w*|stringifyJson)\(/;

/** Whether a schema in `text` has a transformation or a default. */
function changesValue(text) {
  const code = withoutComments(text).replace(/"(\\.|[^"\\\n])*"/g, "text");
  const hasDefault = ({ index, 0: call }) => {
    let depth = 1;
    for (const [token] of code.slice(index + call.length).matchAll(/[([{]|[)\]}]|,(?!\s*\))/g)) {
      if (token === "," && depth === 1) return true;
      if (token !== ",") depth += "([{".includes(token) ? 1 : -1;
      if (depth === 0) return false;
    }
  };
  return CHANGES_VALUE.test(code) ||
    [...code.matchAll(/\bv\.(optional|exactOptional|nullable|nullish|undefinedable)\(/g)].some(hasDefault);
}

Deno.test("no schema changes its value, as `conform` hands back what it was given", () => {
  const changing = [...PROJECT.values()].filter(({ text }) => changesValue(text)).map(({ path }) => path);
  // This one goes through `v.parse`.
  assert.deepEqual(changing, ["server/store/backup.ts"]);
  for (const text of ["v.pipe(v.string(), v.trim())", 'v.optional(v.picklist(["a", "b"]), "a")']) {
    assert.ok(changesValue(text), text);
  }
});

Deno.test("age and tokens are loaded only on demand, and the plugin takes no age package", () => {
  function loadedWith(path, seen = new Set()) {
    if (seen.has(path)) return seen;
    seen.add(path);
    for (const { file, name, atStart } of PROJECT.get(path)?.imports ?? []) {
      if (atStart) loadedWith(file ?? name, seen);
    }
    return seen;
  }
  const isForeign = (path) => /^(core|keyring\/exchange)\/(age|jose)\/|^age-encryption$/.test(path);
  for (const path of ["cli/all.ts", "cli/everyday.ts", "gui/mod.ts", "core/mod.ts"]) {
    assert.deepEqual([...loadedWith(path)].filter(isForeign), [], path);
  }
  assert.ok(loadedWith("core/age/files/mod.ts").has("age-encryption"));
  // An agent outlives an update, which replaces the files that it would load later.
  for (const path of ["core/age/key.ts", "core/jose/sign.ts"]) {
    assert.ok(loadedWith("cli/agent/main.ts").has(path), path);
  }
  assert.ok(!loadedWith("cli/age-plugin.ts").has("age-encryption"));
});

Deno.test("the password estimator is loaded only on demand", () => {
  const importers = (test) =>
    [...PROJECT.values()].filter(({ imports }) => imports.some(test)).map(({ path }) => path);
  assert.deepEqual(importers(({ name }) => name?.startsWith("@zxcvbn-ts/")), [
    "core/identity/guess-estimate.ts",
  ]);
  assert.deepEqual(
    importers(({ file, atStart }) => atStart && file === "core/identity/guess-estimate.ts"),
    [],
  );
});
