/** Bundling one entry for a browser, into files that do not depend on where the sources lie. */
import { hash } from "node:crypto";
import { basename, join } from "node:path";
import { EbpError } from "../../../core/mod.ts";
import { ROOT } from "../../local-backend/sources.ts";

/** Texts by their file names. */
export type Code = Record<string, string>;

/** How the bundler's output names a file beside it. The first group is set if that is loaded on demand. */
const IMPORT = /(?<=\bimport(\()?|\bfrom)"\.\/([\w.-]+\.js)"/g;

/** A declaration that Safari cannot parse, once it is minified. */
export const USING = /\busing [\w$]+=/;

export async function deno(...args: string[]): Promise<string> {
  const { success, stdout, stderr } = await new Deno.Command(Deno.execPath(), {
    args,
    cwd: ROOT,
    env: { NO_COLOR: "1" },
  }).output();
  if (success) return new TextDecoder().decode(stdout);
  const cause = new TextDecoder().decode(stderr).trim().replace(/\s+/g, " ").slice(0, 500);
  throw new EbpError("io", `cannot build the web app: ${cause}`, "the first build needs the network");
}

/** The files that `entry` leads to, itself first. */
export function reachedFrom(code: Code, entry: string, when: "at-start" | "ever"): string[] {
  const reached = new Set([entry]);
  for (const name of reached) {
    for (const [, onDemand, target] of code[name].matchAll(IMPORT)) {
      if (!onDemand || when === "ever") reached.add(target);
    }
  }
  return [...reached];
}

/**
 * The bundler's names for chunks are hashes that cover their sources' paths, and it also writes chunks that nothing
 * loads. Here a chunk is named by its own text, less its imports, so an update need not fetch an unchanged one.
 */
function renamed(code: Code, entry: string, name: string): Code {
  const names = new Map<string, string>();
  for (const old of reachedFrom(code, entry, "ever")) {
    const builtIn = /\b(?:from|import\(?)"(node:\w+)"/.exec(code[old])?.[1];
    if (builtIn) {
      throw new EbpError("internal", `the web app's ${name} imports ${builtIn}, which no browser has`);
    }
    const stem = `${name}-${hash("sha256", code[old].replace(IMPORT, ""), "hex").slice(0, 8)}`;
    const twins = [...names.values()].filter((each) => each.startsWith(stem)).length;
    names.set(old, old === entry ? `${name}.js` : `${stem}${twins || ""}.js`);
  }
  return Object.fromEntries(
    [...names].map(([old, fresh]) => [
      fresh,
      code[old].replace(IMPORT, (_all, _onDemand, target) => `"./${names.get(target)}"`),
    ]),
  );
}

/** Minified, as the bundler otherwise notes the path that each module had. */
const FLAGS = ["bundle", "--quiet", "--platform=browser", "--minify"];

/** `NAME.js` and the chunks that it loads. `builtIns` has the sources that stand in for Node's modules. */
export async function bundleModules(source: string, name: string, builtIns: Code = {}): Promise<Code> {
  const dir = await Deno.makeTempDir({ prefix: "ebp-web-" });
  try {
    await deno(...FLAGS, "--code-splitting", `--outdir=${dir}`, source);
    const withUsing = [...Deno.readDirSync(dir)].map(({ name }) => join(dir, name))
      .filter((path) => USING.test(Deno.readTextFileSync(path)));
    if (withUsing.length > 0) await deno("run", "-qA", "gui/web-app/build/lower.ts", ...withUsing);
    const code = Object.fromEntries(
      [...Deno.readDirSync(dir)].map(({ name }) => [name, Deno.readTextFileSync(join(dir, name))]),
    );
    for (const [module, standIn] of Object.entries(builtIns)) {
      for (const file in code) {
        code[file] = code[file].replaceAll(`from"node:${module}"`, `from"./node-${module}.js"`);
      }
      code[`node-${module}.js`] = await deno(...FLAGS, standIn);
    }
    return renamed(code, basename(source).replace(/\.tsx?$/, ".js"), name);
  } finally {
    await Deno.remove(dir, { recursive: true });
  }
}

/** One classic script, which every browser takes as a service worker. */
export const bundleScript = (source: string): Promise<string> => deno(...FLAGS, "--format=iife", source);
