// The npm package's commands. They are installed as Node programs, which is all that npm's shims for Windows can run.
// Elsewhere each then becomes a shell script as well, which starts Deno without starting Node.
import { chmodSync, existsSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { become, findDeno } from "./runtime.mjs";

const inDist = (/** @type {string} */ name) => fileURLToPath(new URL(`../../dist/${name}`, import.meta.url));
const quoted = (/** @type {string} */ word) => `'${word.replaceAll("'", "'\\''")}'`;
const readFlags = () => JSON.parse(readFileSync(inDist("app/flags.json"), "utf8"));

/**
 * Two lines that a shell runs and Node skips. A package that has been moved or copied goes back to Node, which
 * writes them anew.
 * @param {string} name
 * @param {string} deno
 */
function shellLines(name, deno) {
  const { serve, everyday, other, commands, everydayWords } = readFlags();
  const start = (/** @type {string[]} */ flags) =>
    `DENO_NO_UPDATE_CHECK=1 exec ${
      [deno, ...flags, inDist("app/main.js"), ...commands[name]].map(quoted).join(" ")
    } "$@"`;
  const steps = [
    `[ "$0" -ef ${quoted(inDist(`bin/${name}.mjs`))} ] && [ -x ${quoted(deno)} ] || exec node "$0" "$@"`,
    ...name === "ebp"
      ? [
        `[ "$1" = serve ] && ${start(serve)}`,
        `for ebp_word do case $ebp_word in ${everydayWords.join("|")}) ${start(everyday)};; esac; done`,
      ]
      : [],
    start(other),
  ];
  return `#!/bin/sh\n":" //; ${steps.join("; ")}\n`;
}

/** Where the package cannot be changed, its commands stay as they are, and only start more slowly. */
export function skipNode() {
  const deno = findDeno();
  // A line end in a path would end the comment that hides it from Node.
  if (!deno || process.platform === "win32" || /[\n\r\u2028\u2029]/.test(deno + inDist(""))) return;
  let temporary;
  try {
    for (const name of Object.keys(readFlags().commands)) {
      const path = inDist(`bin/${name}.mjs`);
      const before = readFileSync(path, "utf8");
      const after = shellLines(name, deno) + before.slice(before.indexOf("\nimport ") + 1);
      if (after === before) continue;
      writeFileSync(temporary = `${path}.${process.pid}`, after);
      chmodSync(temporary, 0o755);
      renameSync(temporary, path);
    }
  } catch {
    if (temporary && existsSync(temporary)) rmSync(temporary);
  }
}

/** @param {string} name */
export function launch(name) {
  const { serve, everyday, other, commands, everydayWords } = readFlags();
  const args = [...commands[name], ...process.argv.slice(2)];
  skipNode();
  const flags = args[0] === "serve"
    ? serve
    : name === "ebp" && args.some((word) => everydayWords.includes(word))
    ? everyday
    : other;
  become(findDeno() ?? "deno", [...flags, inDist("app/main.js"), ...args]);
}
