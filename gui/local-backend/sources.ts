/** The sources that the GUI and the web app are built from, and keeping a build until one of them changes. */
import { createHash } from "node:crypto";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { attempt } from "../../core/base/mod.ts";
import { parseJsonObject, toUtf8 } from "../../core/text/mod.ts";
import { readFile, writeFile } from "../../keyring/host/deno/mod.ts";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));

export function filesIn(folder: string): string[] {
  return [...Deno.readDirSync(join(ROOT, folder))].flatMap(({ name, isDirectory }) =>
    isDirectory
      ? filesIn(`${folder}/${name}`)
      : /^[^.].*\.(tsx?|js|css|svg|png)$/.test(name)
      ? `${folder}/${name}`
      : []
  ).sort();
}

const read = (path: string): Uint8Array => Deno.readFileSync(join(ROOT, path));

/** The style sheets among `paths`. Those in `styles/` come first, so that a section's own rules win. */
export function styleOf(paths: readonly string[]): string {
  const isShared = (path: string): number => Number(path.includes("/styles/"));
  return paths.filter((path) => path.endsWith(".css")).sort((a, b) => isShared(b) - isShared(a))
    .map((path) => new TextDecoder().decode(read(path))).join("\n");
}

/** What `build` gives, which is kept as `gui/dist/NAME`. `onBuild` is told if that is missing or stale. */
export async function keptBuild<Built extends object>(
  name: string,
  sources: () => readonly string[],
  build: () => Promise<Built>,
  onBuild?: () => void,
): Promise<Built> {
  // An installed EBP is a bundle, with its builds beside it and no sources.
  if (import.meta.url.endsWith(".js")) {
    return JSON.parse(Deno.readTextFileSync(new URL(name, import.meta.url)));
  }
  const stamp = ["deno.json", ...sources()]
    .reduce((hash, path) => hash.update(`\0${path}\0`).update(read(path)), createHash("sha256")).digest(
      "hex",
    );
  const output = join(ROOT, "gui/dist", name);
  const kept = attempt(() => parseJsonObject(new TextDecoder().decode(readFile(output)), "the build"));
  if (kept?.stamp === stamp && kept.built) return kept.built as Built;
  onBuild?.();
  const built = await build();
  // The write is atomic, so builds may race. A read-only installation builds at each start.
  attempt(() => writeFile(output, toUtf8(JSON.stringify({ stamp, built }))));
  return built;
}
