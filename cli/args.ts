/** From the words of a command line to a command, its arguments and its flags. */
import { parseArgs } from "node:util";
import { EbpError, quote } from "../core/internal/mod.ts";
import { didYouMean } from "../keyring/mod.ts";
import type { Command } from "./command.ts";
import { type Flag, FLAG_NAMES, type FlagName, FLAGS, type Flags, GLOBAL_FLAGS } from "./flags.ts";
import { say } from "./terminal.ts";

export function usageError(message: string, hint = ""): EbpError {
  return new EbpError("invalid-argument", message, hint);
}

const OPTIONS = Object.fromEntries(FLAG_NAMES.map((name) => {
  const { value, short }: Flag = FLAGS[name];
  return [name, { type: value ? "string" : "boolean", ...short && { short } } as const];
}));

/** No message holds a flag's value, as it may be a password. */
export function parseFlags(argv: readonly string[]): { flags: Flags; words: string[] } {
  const { tokens, positionals } = parseArgs({
    args: [...argv],
    options: OPTIONS,
    strict: false,
    tokens: true,
  });
  const flags: Record<string, true | string | string[]> = {};
  for (const { name, rawName, value } of tokens.filter((token) => token.kind === "option")) {
    if (!Object.hasOwn(FLAGS, name)) throw unknownFlag(rawName);
    const flag: Flag = FLAGS[name as FlagName];
    if (!flag.value) {
      if (value !== undefined) throw usageError(`--${name} takes no value`);
      flags[name] = true;
    } else if (value === undefined) throw usageError(`--${name} needs a value`);
    // As from a variable that is not set. An empty --home would put the keys in the current folder.
    else if (value === "" && flag.value !== "TEXT") {
      throw usageError(`--${name} needs a value, and it is empty`);
    } else if (flag.repeats) flags[name] = [...flags[name] as string[] ?? [], value];
    else if ((flags[name] ??= value) !== value) {
      throw usageError(`--${name} is given twice`, "it takes one value");
    }
  }
  return { flags: flags as Flags, words: positionals };
}

function unknownFlag(name: string): EbpError {
  return usageError(
    `unknown flag ${quote(name)}`,
    didYouMean(name, FLAG_NAMES.map((each) => `--${each}`)) ??
      'see "ebp --help"; put "--" before an argument that starts with "-"',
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
