/** The web app, as a folder for a static host and as a zip of that folder. */
import { rmSync } from "node:fs";
import { join } from "node:path";
import { zipSync } from "fflate";
import { buildWebApp } from "../gui/mod.ts";
import { put } from "./tools.ts";

/** Fills `dir` anew. */
export async function buildWeb(dir: string): Promise<void> {
  const site = await buildWebApp();
  rmSync(dir, { recursive: true, force: true });
  for (const [path, content] of site) put(join(dir, path), content);
}

export async function zipWeb(path: string): Promise<void> {
  // With one date for every file, the same sources give the same zip.
  put(path, zipSync(Object.fromEntries(await buildWebApp()), { mtime: new Date(2020, 0, 1) }));
}
