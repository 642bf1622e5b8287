// The Node side of the npm package: finding the Deno binary that npm installed for this machine, and running it.
import { spawn } from "node:child_process";
import { createRequire } from "node:module";
import process from "node:process";

/** @returns {string | undefined} */
export function findDeno() {
  const { platform, arch } = process;
  const binary = `@deno/${platform}-${arch}${platform === "linux" ? "-glibc" : ""}/deno${
    platform === "win32" ? ".exe" : ""
  }`;
  try {
    return createRequire(import.meta.url).resolve(binary);
  } catch {
    return undefined;
  }
}

/**
 * Runs a program in this one's place: it gets the signals, and gives the exit code.
 * @param {string} program
 * @param {string[]} args
 */
export function become(program, args) {
  const child = spawn(program, args, {
    stdio: "inherit",
    env: { ...process.env, DENO_NO_UPDATE_CHECK: "1" },
  });
  // Windows gives Ctrl-C to every process on the console, and a forwarded signal there is a kill with no clean-up.
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) {
    process.on(signal, () => process.platform === "win32" || child.kill(signal));
  }
  child.on("exit", (code) => process.exit(code ?? 1));
  child.on("error", ({ code }) => {
    console.error(
      `error: cannot start EBP's runtime (${code})\nhint: install EBP again, without --omit=optional`,
    );
    process.exit(1);
  });
}
