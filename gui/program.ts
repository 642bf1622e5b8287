/** What `ebp gui` and `ebp web` have in common: flags of their own, a port, and running until a signal. */
import { parseArgs, type ParseArgsOptionsConfig } from "node:util";
import { EbpError } from "../core/mod.ts";
import { quote } from "../core/text/mod.ts";

type Values<Options extends ParseArgsOptionsConfig> = {
  [Name in keyof Options]?: Options[Name]["type"] extends "string" ? string : boolean;
};

export const usageError = (command: string, cause: string): EbpError =>
  new EbpError("invalid-argument", cause, `see "ebp ${command} --help"`);

export function parseOwnFlags<const Options extends ParseArgsOptionsConfig>(
  command: string,
  args: string[],
  options: Options,
): Values<Options> {
  try {
    return parseArgs({ args, options }).values as Values<Options>;
  } catch (error) {
    const [cause] = (error as Error).message.split(/\. |\n/);
    throw usageError(command, cause[0].toLowerCase() + cause.slice(1));
  }
}

/** `setting` is where the text came from. */
export function parsePort(text: string, setting: string): number {
  if (/^\d{1,5}$/.test(text.trim()) && Number(text) <= 65535) return Number(text);
  throw new EbpError("invalid-argument", `${setting} is ${quote(text)}`, "use a number up to 65535");
}

export function untilStopped(): Promise<void> {
  const signals: Deno.Signal[] = Deno.build.os === "windows" ? ["SIGINT"] : ["SIGINT", "SIGTERM", "SIGHUP"];
  return new Promise((resolve) => {
    const stop = (): void => {
      // A second signal then ends the process at once.
      for (const signal of signals) Deno.removeSignalListener(signal, stop);
      resolve();
    };
    for (const signal of signals) Deno.addSignalListener(signal, stop);
  });
}
