/** The bundled program, which is the same in the npm package and on every desktop. */
import { join } from "node:path";
import { EVERYDAY } from "../cli/mod.ts";
import config from "../deno.json" with { type: "json" };
import { buildPage, webAppParts } from "../gui/mod.ts";
import { licences } from "./licences.ts";
import { bundle, deno, put } from "./tools.ts";

/** The commands that are installed, each with the arguments that it puts before the user's. */
export const COMMANDS: Readonly<Record<string, readonly string[]>> = {
  "ebp": [],
  "ebp-git": ["__git"],
  "age-plugin-ebp": ["__age-plugin"],
};

/** A native addon cannot be bundled, so it is installed beside the bundle. */
export const ADDON = "@node-rs/argon2";

/** Deno's flags for a task's entry point: the task's own permissions, and no settings from the user's folder. */
function flagsOf(task: string): string[] {
  const permissions = task.split(" ").filter((word) => /^(-A|--allow-.*)$/.test(word));
  const alone = ["--no-config", "--no-lock", "--no-prompt", "--no-remote", "--node-modules-dir=manual"];
  return ["run", "--quiet", ...alone, ...config.unstable.map((name) => `--unstable-${name}`), ...permissions];
}

export const FLAGS: Readonly<Record<"serve" | "everyday" | "other", string[]>> = {
  serve: flagsOf(config.tasks.server),
  // The code cache then holds every function, and a short run collects no garbage. That saves these commands a fifth of
  // their time, but would slow those that load more than they run.
  everyday: [...flagsOf(config.tasks.cli), "--v8-flags=--no-lazy", "--v8-flags=--min-semi-space-size=8"],
  other: flagsOf(config.tasks.cli),
};

/** CommonJS packages ask for Node's modules with `require`, which a minified bundle takes from the global scope. */
const REQUIRE = "globalThis.require=(name)=>{const found=process.getBuiltinModule(name);" +
  "if(found)return found;throw new Error(`${name} is not bundled`)};";

/** What `cli/main.ts` loads on demand, and where each is in the package. */
const PARTS: Readonly<Record<string, string>> = {
  "./all.ts": "./all.js",
  "./git.ts": "./git.js",
  "./everyday.ts": "./everyday/everyday.js",
};

/** One file, which imports nothing before it runs. */
async function bundleMain(path: string): Promise<void> {
  const external = Object.keys(PARTS).map((part) => `--external=${part}`);
  await deno("bundle", "--quiet", "--minify", ...external, `--output=${path}`, "cli/main.ts");
  const text = Deno.readTextFileSync(path);
  put(path, REQUIRE + Object.entries(PARTS).reduce((text, [part, to]) => text.replace(part, to), text));
}

/** The bundler takes `require` from `node:module`, which takes as long to load as Deno to start. Ours serves instead. */
function dropNodeLoader(dir: string): void {
  const loader = /import ?\{ ?createRequire as (__deno_internal_createRequire) ?\} ?from ?"node:module";/;
  for (const { name } of [...Deno.readDirSync(dir)]) {
    const text = Deno.readTextFileSync(join(dir, name));
    if (loader.test(text)) put(join(dir, name), text.replace(loader, "const $1=()=>globalThis.require;"));
  }
}

export async function buildApp(dir: string): Promise<void> {
  await bundle("cli/all.ts", dir, `--external=${ADDON}`, "--keep-names", "cli/git.ts");
  // A shared chunk holds all that any command uses. By themselves the everyday ones load in two thirds of the time.
  await bundle("cli/everyday.ts", join(dir, "everyday"), `--external=${ADDON}`);
  dropNodeLoader(join(dir, "everyday"));
  await bundleMain(join(dir, "main.js"));
  await deno("bundle", "--quiet", "--minify", `--outdir=${dir}`, "keyring/host/deno/slh-dsa-worker.ts");
  put(join(dir, "page.json"), JSON.stringify(await buildPage()));
  put(join(dir, "web.json"), JSON.stringify(await webAppParts()));
  put(join(dir, "flags.json"), JSON.stringify({ ...FLAGS, commands: COMMANDS, everydayWords: EVERYDAY }));
  put(join(dir, "package.json"), JSON.stringify({ type: "module", dependencies: { [ADDON]: "*" } }));
  put(
    join(dir, "LICENSES.txt"),
    await licences(["cli/main.ts", "gui/web/main.tsx"]),
  );
}
