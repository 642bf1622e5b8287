import { Command as Parser } from "commander";
import type { Command } from "./command.ts";
import { FLAGS, flagSyntax, GLOBAL_FLAGS } from "./flags.ts";

type Sections = Readonly<Record<string, readonly Command[]>>;

const WHO =
  "WHO is a contact's name, one of your identities, a fingerprint or its start, an e-mail address,\nor a public identity file.";

function table(rows: readonly [string, string][]): string {
  return rows.map(([left, right]) => `  ${left.padEnd(26)} ${right}`).join("\n");
}

export function listHelp(commands: readonly Command[]): string {
  return table(commands.map(({ name, summary }) => [name, summary]));
}

export function overview(sections: Sections): string {
  return [
    "EBP: post-quantum signing and encryption.\n\nUsage: ebp <command> [arguments] [flags]",
    "To begin:\n" + table([
      ["ebp generate alice", "make your identity"],
      ["ebp export-public -o me.json", "hand this file to others"],
      ["ebp import bob.json --name bob", "take theirs"],
      ["ebp encrypt note.txt -r bob --sign", "write to them"],
    ].map(([left, right]) => [left.padEnd(36), right])),
    ...Object.entries(sections).map(([title, commands]) => `${title}:\n${listHelp(commands)}`),
    `Flags for every command:\n${table(GLOBAL_FLAGS.map((name) => [flagSyntax(name), FLAGS[name].help]))}`,
    'Run "ebp <command> --help" for its flags and examples.\n',
  ].join("\n\n");
}

export function commandHelp(
  { name, aliases, args = "", summary, about = "", flags = [], examples }: Command,
): string {
  const parser = new Parser(`ebp ${name}`).helpOption(false).usage(`${args} [flags]`.trim())
    .description(`${summary[0].toUpperCase()}${summary.slice(1)}. ${about}`.trim());
  for (const flag of flags) parser.option(flagSyntax(flag), FLAGS[flag].help);
  const text = parser.helpInformation().replace("Options:", "Flags:");
  return [
    text.trimEnd(),
    ...text.includes("WHO") ? [WHO] : [],
    ...aliases ? [`Also: ${aliases.map((alias) => `ebp ${alias}`).join(", ")}`] : [],
    `Examples:\n${examples.map((line) => `  ${line}`).join("\n")}\n`,
  ].join("\n\n");
}
