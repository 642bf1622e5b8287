/** From the words of a command line to a command, its arguments and its flags. */
import { Command as Parser, CommanderError, Option } from "commander";
import { EbpError, quote } from "../core/internal/mod.ts";
import { didYouMean } from "../keyring/mod.ts";
import type { Command } from "./command.ts";
import {
  type Flag,
  FLAG_NAMES,
  type FlagName,
  FLAGS,
  type Flags,
  flagSyntax,
  GLOBAL_FLAGS,
} from "./flags.ts";
import { say } from "./terminal.ts";

export function usageError(message: string, hint = ""): EbpError {
  return new EbpError("invalid-argument", message, hint);
}

export function parseFlags(argv: readonly string[]): { flags: Flags; words: string[] } {
  const parser = new Parser().helpOption(false).exitOverride().configureOutput({ outputError() {} });
  const flags: Record<string, true | string | string[]> = {};
  for (const name of FLAG_NAMES) {
    const flag: Flag = FLAGS[name];
    parser.addOption(new Option(flagSyntax(name))).on(`option:${name}`, (value?: string) => {
      // As from a variable that is not set. An empty --home would put the keys in the current folder.
      if (value === "" && flag.value !== "TEXT") throw usageError(`--${name} needs a value, and it is empty`);
      if (flag.repeats) flags[name] = [...flags[name] as string[] ?? [], value!];
      else if (flag.value && (flags[name] ?? value) !== value) {
        throw usageError(`--${name} is given twice`, "it takes one value");
      } else flags[name] = flag.value ? value! : true;
    });
  }
  try {
    const { operands, unknown } = parser.parseOptions([...argv]);
    if (unknown.length > 0) throw unknownFlag(unknown[0]);
    return { flags: flags as Flags, words: operands };
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    throw usageError(`${/--[\w-]+/.exec(error.message)?.[0] ?? "a flag"} needs a value`);
  }
}

/** A value that was attached to the flag is left out of the message, as it may be a password. */
function unknownFlag(word: string): EbpError {
  const name = word.startsWith("--") ? word.split("=")[0] : word.slice(0, 2);
  const names = FLAG_NAMES.map((each) => `--${each}`);
  if (names.includes(name)) return usageError(`${name} takes no value`);
  return usageError(
    `unknown flag ${quote(name)}`,
    didYouMean(name, names) ?? 'see "ebp --help"; put "--" before an argument that starts with "-"',
  );
}

export function groupOf(word: string, commands: readonly Command[]): Command[] {
  return commands.filter(({ name }) => name.startsWith(`${word} `));
}

export function findCommand(
  words: readonly string[],
  commands: readonly Command[],
): { command: Command; args: string[] } {
  const group = groupOf(words[0], commands);
  const length = group.length > 0 ? 2 : 1;
  const typed = words.slice(0, length).join(" ");
  const command = commands.find(({ name, aliases }) => name === typed || aliases?.includes(typed));
  if (command) return { command, args: words.slice(length) };
  if (group.length > 0) {
    const members = group.map(({ name }) => name.split(" ")[1]);
    const message = words.length > 1
      ? `unknown command ${quote(typed)}`
      : `${quote(typed)} needs a second word`;
    throw usageError(message, didYouMean(words[1] ?? "", members) ?? `choose from ${members.join(", ")}`);
  }
  const names = commands.map(({ name }) => name.split(" ")[0]);
  throw usageError(
    `unknown command ${quote(typed)}`,
    didYouMean(typed, names) ?? '"ebp --help" lists the commands',
  );
}

export function checkUsage(command: Command, args: readonly string[], flags: Flags): void {
  const usage = `usage: ebp ${command.name} ${command.args ?? ""}`.trim();
  const slots = command.args?.split(" ") ?? [];
  if (args.length < slots.filter((slot) => !slot.startsWith("[")).length) {
    throw usageError(`${command.name} needs ${slots[args.length]}`, usage);
  }
  if (args.length > slots.length) {
    const slip = flags.sender !== undefined && command.flags?.includes("sign")
      ? "-s is --sender, not --sign"
      : command.flags?.includes("recipient")
      ? "put -r before each recipient"
      : "put quotes around text that has spaces";
    throw usageError("too many arguments", `${usage}; ${slip}`);
  }
  const given = Object.keys(flags) as FlagName[];
  const unused = given.filter((name) => !GLOBAL_FLAGS.includes(name) && !command.flags?.includes(name));
  const stray = unused.find((name) => !(FLAGS[name] as Flag).inherited);
  if (stray) throw usageError(`${command.name} does not take --${stray}`, `see "ebp ${command.name} --help"`);
  if (unused.includes("sender") && command.flags?.includes("sign") && !flags.sign) {
    say(`warning: -s is --sender, which ${command.name} ignores; to sign, add --sign`);
  }
}

/** A flag's value as a whole number, in plain decimal digits. */
export function numberFlag(
  flags: Flags,
  name: "page" | "strength" | "account" | "index" | "gap-limit",
  least = 0,
): number | undefined {
  const text = flags[name];
  if (text === undefined) return undefined;
  if (/^\d{1,10}$/.test(text) && Number(text) >= least && Number(text) < 2 ** 31) return Number(text);
  throw usageError(`--${name} must be a whole number from ${least} to ${2 ** 31 - 1}, not ${quote(text)}`);
}

export function choiceFlag<const Choice extends string>(
  flags: Flags,
  name: FlagName,
  choices: readonly Choice[],
): Choice | undefined {
  const text = flags[name];
  if (text === undefined || choices.includes(text as Choice)) return text as Choice | undefined;
  throw usageError(`--${name} must be ${choices.join(" or ")}, not ${quote(String(text))}`);
}
