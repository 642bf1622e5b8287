/** The one builder: `npm`, `web`, `linux`, `mac`, `windows`, or `release` for all of them, signed. */
import { mkdirSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { join, resolve } from "node:path";
import { unzipSync } from "fflate";
import { EbpError } from "../core/mod.ts";
import { VERSION } from "../core/base/mod.ts";
import { buildApp, COMMANDS } from "./app.ts";
import { buildLibrary } from "./npm/library.ts";
import { buildLinux } from "./desktop/linux.ts";
import { buildMac } from "./desktop/mac.ts";
import { exportSigner, signRelease } from "./release.ts";
import type { Job } from "./desktop/stage.ts";
import { copy, deno, put, ROOT, run } from "./tools.ts";
import { buildWeb, zipWeb } from "./web.ts";
import { buildWindows } from "./desktop/windows.ts";
import npmPackage from "../package.json" with { type: "json" };

const DESKTOPS: Readonly<Record<string, (job: Job) => Promise<string[]>>> = {
  linux: buildLinux,
  mac: buildMac,
  windows: buildWindows,
};

const npmCommand = (name: string): string =>
  `#!/usr/bin/env node\nimport { launch } from "../../packaging/npm/launch.mjs";\nlaunch("${name}");\n`;

/** The extension is taken from its zip, which holds the shipped files and nothing else. */
async function prepare(work: string, out: string): Promise<Job & { zip: string }> {
  const [app, extension] = [join(work, "app"), join(work, "extension")];
  await buildApp(app);
  await deno("task", "--quiet", "build:extension");
  const zip = join(ROOT, `email/chrome-extension/dist/ebp-extension-${VERSION}.zip`);
  for (const [path, bytes] of Object.entries(unzipSync(readFileSync(zip)))) put(join(extension, path), bytes);
  return { work, out, app, extension, zip };
}

async function release(work: string, out: string, flags: string[]): Promise<string[]> {
  if (readdirSync(out).length > 0) {
    throw new EbpError("already-exists", `${out} is not empty`, "move it away, or set EBP_BUILD_DIR");
  }
  await exportSigner(work, flags);
  const job = await prepare(work, out);
  const [tarball, zip, web] = [
    join(out, `${npmPackage.name}-${VERSION}.tgz`),
    join(out, `ebp-${VERSION}-extension.zip`),
    join(out, `ebp-${VERSION}-web.zip`),
  ];
  copy(job.zip, zip);
  await zipWeb(web);
  await run("npm", ["pack", "--silent", `--pack-destination=${out}`]);
  const files = [tarball, zip, web];
  for (const build of Object.values(DESKTOPS)) files.push(...await build(job));
  await signRelease(out, files, flags);
  copy(join(work, "maintainer.json"), join(out, "maintainer.json"));
  return files;
}

async function build([what, ...flags]: string[], work: string): Promise<string[]> {
  if (what === "npm") {
    await buildApp(join(ROOT, "dist/app"));
    await buildLibrary(join(ROOT, "dist/core"));
    rmSync(join(ROOT, "dist/bin"), { recursive: true, force: true });
    for (const name of Object.keys(COMMANDS)) {
      put(join(ROOT, `dist/bin/${name}.mjs`), npmCommand(name), 0o755);
    }
    return [];
  }
  if (what === "web" && flags.length === 0) {
    await buildWeb(join(ROOT, "dist/web"));
    return [join(ROOT, "dist/web")];
  }
  if (what !== "release" && (!Object.hasOwn(DESKTOPS, what) || flags.length > 0)) {
    throw new EbpError(
      "invalid-argument",
      "say what to build",
      "linux, mac or windows; EBP_BUILD_DIR says where",
    );
  }
  const out = resolve(
    Deno.env.get("EBP_BUILD_DIR") ?? join(ROOT, "dist", what === "release" ? what : "desktop"),
  );
  mkdirSync(out, { recursive: true });
  return what === "release"
    ? await release(work, out, flags)
    : await DESKTOPS[what](await prepare(work, out));
}

const work = Deno.makeTempDirSync({ prefix: "ebp-build-" });
try {
  // `deno task` runs in the project's folder, but relative paths mean the user's.
  Deno.chdir(Deno.env.get("EBP_TASK_DIR") ?? ".");
  Deno.env.delete("EBP_TASK_DIR");
  for (const file of await build(Deno.args, work)) console.log(file);
} catch (error) {
  if (!(error instanceof EbpError)) throw error;
  console.error(`error: ${error.message}${error.hint && `\nhint: ${error.hint}`}`);
  Deno.exitCode = 1;
} finally {
  rmSync(work, { recursive: true, force: true });
}
