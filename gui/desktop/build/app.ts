/** The bundled program, which is the same in the npm package and on every desktop. */
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import config from "../../../deno.json" with { type: "json" };
import { buildPage } from "../../local-backend/build.ts";
import { deno, emptyDir, put, ROOT } from "./tools.ts";

/** A native addon cannot be bundled, so it is installed beside the bundle. */
export const ADDON = "@node-rs/argon2";

/** Deno's flags for a task's entry point: the task's own permissions, and no settings from the user's folder. */
function flagsOf(task: string): string[] {
  const permissions = task.split(" ").filter((word) => /^(-A|--allow-.*)$/.test(word));
  return [
    "run",
    "--quiet",
    "--no-config",
    "--no-lock",
    "--no-prompt",
    "--no-remote",
    "--node-modules-dir=manual",
    ...permissions,
  ];
}

export const FLAGS: Readonly<Record<"serve" | "other", string[]>> = {
  serve: flagsOf(config.tasks.server),
  other: flagsOf(config.tasks.cli),
};

interface Graph {
  readonly modules: readonly { readonly npmPackage?: string }[];
  readonly npmPackages: Readonly<
    Record<string, { name: string; version: string; dependencies: string[]; localPath?: string }>
  >;
}

/** The licences of the packages in the bundles, which must travel with them. */
async function licences(entries: readonly string[]): Promise<string> {
  const texts = new Map<string, string>();
  for (const entry of entries) {
    const { modules, npmPackages }: Graph = JSON.parse(await deno("info", "--json", entry));
    const used = new Set(modules.flatMap(({ npmPackage }) => npmPackage ?? []));
    for (const id of used) {
      const { name, version, dependencies, localPath } = npmPackages[id];
      if (name === ADDON || !localPath) continue;
      dependencies.forEach((each) => used.add(each));
      const file = readdirSync(localPath).find((each) => /^licen[cs]e/i.test(each));
      const stated = (): string =>
        `Licence: ${JSON.parse(readFileSync(join(localPath, "package.json"), "utf8")).license}`;
      texts.set(`${name} ${version}`, file ? readFileSync(join(localPath, file), "utf8").trim() : stated());
    }
  }
  return [...texts.keys()].sort().map((name) => `== ${name} ==\n\n${texts.get(name)}\n`).join("\n");
}

export async function buildApp(dir: string): Promise<void> {
  emptyDir(dir);
  // Minified, as the bundler otherwise notes the path that each module had on this machine.
  await deno(
    "bundle",
    "--quiet",
    "--minify",
    "--keep-names",
    "--code-splitting",
    `--external=${ADDON}`,
    `--outdir=${dir}`,
    "cli/main.ts",
  );
  await deno("bundle", "--quiet", "--minify", `--outdir=${dir}`, "keyring/native/slh-dsa-worker.ts");
  put(join(dir, "page.json"), JSON.stringify(await buildPage()));
  put(join(dir, "flags.json"), JSON.stringify(FLAGS));
  put(join(dir, "package.json"), JSON.stringify({ type: "module", dependencies: { [ADDON]: "*" } }));
  put(join(dir, "LICENSE"), readFileSync(join(ROOT, "LICENSE")));
  put(join(dir, "THIRD-PARTY.txt"), await licences(["cli/main.ts", "gui/web/main.tsx"]));
}
