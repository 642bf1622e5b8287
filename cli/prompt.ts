/** The hidden prompt. Loaded only when a person has to be asked. */
import password from "@inquirer/password";
import { openSync } from "node:fs";
import process from "node:process";
import { ReadStream, WriteStream } from "node:tty";
import { EbpError } from "../core/mod.ts";

const [KEYBOARD, SCREEN] = Deno.build.os === "windows"
  ? ["\\\\.\\CONIN$", "\\\\.\\CONOUT$"]
  : ["/dev/tty", "/dev/tty"];

function openTerminal(): { input: ReadStream; output: WriteStream } | undefined {
  try {
    return {
      input: Deno.stdin.isTerminal() ? process.stdin : new ReadStream(openSync(KEYBOARD, "r+")),
      output: Deno.stderr.isTerminal() ? process.stderr : new WriteStream(openSync(SCREEN, "w")),
    };
  } catch {
    return undefined;
  }
}

const terminal = openTerminal();

export async function promptHidden(message: string): Promise<string | undefined> {
  if (!terminal) return undefined;
  const theme = { prefix: "", style: { maskedText: "", message: (text: string): string => text } };
  // The library ends its output when it is done, which would close stderr.
  const output = Object.assign(Object.create(terminal.output), { end() {} });
  try {
    return await password({ message, toggleMask: false, theme }, { input: terminal.input, output });
  } catch (error) {
    if ((error as Error).name === "ExitPromptError") throw new EbpError("cancelled", "cancelled");
    throw error;
  }
}
