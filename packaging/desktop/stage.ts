/** The folder that every desktop package wraps: Deno, the app, the extension, the icon and the commands. */
import { createHash } from "node:crypto";
import { mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { EbpError } from "../../core/mod.ts";
import { EVERYDAY } from "../../cli/mod.ts";
import { ADDON, COMMANDS, FLAGS } from "../app.ts";
import downloads from "./downloads.json" with { type: "json" };
import { copy, put, ROOT, run } from "../tools.ts";

interface Target {
  /** How the npm packages of Deno and of the addon name it. */
  readonly deno: string;
  readonly addon: string;
}

/** What all the packages of one run share. */
export interface Job {
  /** The built app and the unpacked extension. */
  readonly app: string;
  readonly extension: string;
  readonly work: string;
  readonly out: string;
}

export const ICON = join(ROOT, "packaging/desktop/icon.png");

/** Unpacks an npm package into `dir`, once it matches the hash in downloads.json. */
async function download(job: Job, name: string, dir: string): Promise<void> {
  const [spec, integrity] = Object.entries(downloads).find(([each]) => each.startsWith(`${name}@`))!;
  const file = join(
    job.work,
    (await run("npm", ["pack", spec, "--silent", "--prefer-offline"], { cwd: job.work })).trim(),
  );
  if (`sha512-${createHash("sha512").update(readFileSync(file)).digest("base64")}` !== integrity) {
    throw new EbpError("damaged", `${spec} does not match its recorded hash`, "do not ship this build");
  }
  mkdirSync(dir, { recursive: true });
  await run("tar", ["-xzf", file, "--no-same-owner", "--strip-components=1", "-C", dir]);
}

/** Follows links by hand, since `readlink -f` is missing from older macOS. Each program that it ran would cost time. */
const shellCommand = (first: readonly string[]): string =>
  `#!/bin/sh
case $0 in */*) self=$0 ;; *) self=./$0 ;; esac
while [ -L "$self" ]; do
  link=$(readlink "$self")
  case $link in /*) self=$link ;; *) self=\${self%/*}/$link ;; esac
done
here=\${self%/*}
set -- ${[...first, '"$@"'].join(" ")}
flags="${FLAGS.other.join(" ")}"
for ebp_word do case $ebp_word in ${EVERYDAY.join("|")}) flags="${FLAGS.everyday.join(" ")}" ;; esac; done
[ "$1" = serve ] && flags="${FLAGS.serve.join(" ")}"
DENO_NO_UPDATE_CHECK=1 exec "$here/runtime/deno" $flags "$here/app/main.js" "$@"
`;

const batchCommand = (first: readonly string[]): string =>
  `@echo off
setlocal
set DENO_NO_UPDATE_CHECK=1
set flags=${FLAGS.other.join(" ")}
for %%w in (${EVERYDAY.join(" ")}) do if "${first[0] ?? "%~1"}"=="%%w" set flags=${FLAGS.everyday.join(" ")}
if "${first[0] ?? "%~1"}"=="serve" set flags=${FLAGS.serve.join(" ")}
"%~dp0runtime\\deno.exe" %flags% "%~dp0app\\main.js" ${[...first, "%*"].join(" ")}
`.replaceAll("\n", "\r\n");

export async function stage(job: Job, target: Target, dir: string): Promise<void> {
  copy(job.app, join(dir, "app"));
  copy(job.extension, join(dir, "extension"));
  copy(ICON, join(dir, "icon.png"));
  await download(job, `@deno/${target.deno}`, join(dir, "runtime"));
  for (const name of [ADDON, `${ADDON}-${target.addon}`]) {
    await download(job, name, join(dir, "app/node_modules", name));
  }
  for (const [name, first] of Object.entries(COMMANDS)) {
    if (target.deno.startsWith("win32")) put(join(dir, `${name}.cmd`), batchCommand(first));
    else put(join(dir, name), shellCommand(first), 0o755);
  }
}
