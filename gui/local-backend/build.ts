/** Bundling the page. The result is kept in `gui/dist/page.json` until a source changes. */
import { EbpError } from "../../core/mod.ts";
import { filesIn, keptBuild, ROOT, styleOf } from "./sources.ts";

export interface BuiltPage {
  readonly script: string;
  readonly style: string;
}

const sources = (): string[] => ["core", "gui/api", "gui/ui", "gui/web"].flatMap(filesIn);

async function bundle(): Promise<string> {
  const { success, stdout, stderr } = await new Deno.Command(Deno.execPath(), {
    args: ["bundle", "--quiet", "--platform=browser", "--minify", "gui/web/main.tsx"],
    cwd: ROOT,
    env: { NO_COLOR: "1" },
  }).output();
  if (success) return new TextDecoder().decode(stdout);
  const cause = new TextDecoder().decode(stderr).trim().replace(/\s+/g, " ").slice(0, 500);
  throw new EbpError("io", `cannot build the page: ${cause}`, "the first build needs the network");
}

const build = async (): Promise<BuiltPage> => ({ script: await bundle(), style: styleOf(sources()) });

let built: Promise<BuiltPage> | undefined;

/** `onBuild` is told if the kept page is missing or stale. */
export function buildPage(onBuild?: () => void): Promise<BuiltPage> {
  return built ??= keptBuild("page.json", sources, build, onBuild);
}
