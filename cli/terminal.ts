/** Writing to stdout and stderr. Data goes to the first, and everything meant for a person to the second. */
import { ioError, writeAllSync } from "../keyring/mod.ts";

const encoder = new TextEncoder();
const FRAMES = "|/-\\";
export const CLEAR_LINE = "\r\x1b[K";

let activity: { text: string; timer?: ReturnType<typeof setInterval> } | undefined;

/** A closed stderr must not stop the work. */
export function writeStderr(text: string): void {
  try {
    writeAllSync(Deno.stderr, encoder.encode(text));
  } catch {
    // No one is listening.
  }
}

export function writeStdout(data: string | Uint8Array): void {
  stopWorking();
  try {
    writeAllSync(Deno.stdout, typeof data === "string" ? encoder.encode(data) : data);
  } catch (error) {
    throw ioError(error, "write", "standard output");
  }
}

/** One line for a person. The caller has made any foreign text in it printable. */
export function say(line: string): void {
  stopWorking();
  writeStderr(`${line}\n`);
}

/** Shows that slow work is alive, until the next output: a spinner on a terminal, else one line. */
export function working(text: string): void {
  if (activity?.text === text) return;
  stopWorking();
  activity = { text };
  if (!Deno.stderr.isTerminal()) return writeStderr(`${text}...\n`);
  const start = performance.now();
  const draw = (): void => {
    const elapsed = performance.now() - start;
    writeStderr(
      `${CLEAR_LINE}${FRAMES[Math.floor(elapsed / 120) % FRAMES.length]} ${text} (${
        Math.floor(elapsed / 1000)
      } s)`,
    );
  };
  draw();
  activity.timer = setInterval(draw, 120);
}

export function stopWorking(): void {
  if (activity?.timer !== undefined) {
    clearInterval(activity.timer);
    writeStderr(CLEAR_LINE);
  }
  activity = undefined;
}
