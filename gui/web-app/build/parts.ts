/** The slow half of the build. The result is kept in `gui/dist/web.json` until a source changes. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { filesIn, keptBuild, ROOT, styleOf } from "../../local-backend/sources.ts";
import { bundleModules, bundleScript, type Code, deno } from "./bundle.ts";

export interface Parts {
  /** The page, the worker, their chunks and the style sheet. */
  readonly code: Code;
  readonly serviceWorker: string;
  readonly licences: string;
  /** In base64, by their paths in the site. */
  readonly icons: Readonly<Record<string, string>>;
}

const ENTRIES = {
  page: "gui/web-app/main.tsx",
  worker: "gui/web-app/worker/main.ts",
  buffer: "gui/web-app/worker/node-buffer.ts",
  serviceWorker: "gui/web-app/service-worker/main.ts",
};
const ICONS = ["icon.svg", ...["192", "512", "maskable", "apple-touch"].map((name) => `icons/${name}.png`)];
const SOURCE_FOLDERS = ["core", "keyring", "email/client", "gui"];
const DESKTOP_ONLY = /^gui\/web\/(desktop|mail|pairing)\//;

export async function buildParts(): Promise<Parts> {
  const [page, worker, serviceWorker, licences] = await Promise.all([
    bundleModules(ENTRIES.page, "page"),
    bundleModules(ENTRIES.worker, "worker", { buffer: ENTRIES.buffer }),
    bundleScript(ENTRIES.serviceWorker),
    deno("run", "-qA", "packaging/licences.ts", ...Object.values(ENTRIES)),
  ]);
  const sheets = ["gui/ui", "gui/web", "gui/web-app"].flatMap(filesIn).filter((path) =>
    !DESKTOP_ONLY.test(path)
  );
  const icons = ICONS.map((path) => [path, readFileSync(join(ROOT, "gui/web-app", path), "base64")]);
  return {
    code: { ...page, ...worker, "style.css": styleOf(sheets) },
    serviceWorker,
    licences,
    icons: Object.fromEntries(icons),
  };
}

/** `onBuild` is told if what is kept is missing or stale. */
export function keptParts(onBuild?: () => void): Promise<Parts> {
  const sources =
    (): string[] => ["deno.lock", "LICENSE", "packaging/licences.ts", ...SOURCE_FOLDERS.flatMap(filesIn)];
  return keptBuild("web.json", sources, buildParts, onBuild);
}
