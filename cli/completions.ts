/** Shell completion. The scripts are thin: each asks `ebp __complete`, so they never go stale. */
import { type Keyring, listContacts, listIdentities } from "../keyring/mod.ts";
import { groupOf } from "./args.ts";
import type { Command } from "./command.ts";
import { type Flag, FLAG_NAMES, FLAGS, GLOBAL_FLAGS } from "./flags.ts";

export const SCRIPTS: Readonly<Record<string, string>> = {
  bash: `_ebp() {
  local word
  COMPREPLY=()
  while IFS= read -r word; do
    printf -v word %q "$word"
    COMPREPLY+=("$word")
  done < <(ebp __complete "\${COMP_WORDS[@]:1:COMP_CWORD}" 2>/dev/null)
}
complete -o default -F _ebp ebp`,
  zsh: `#compdef ebp
_ebp() {
  local -a found
  found=(\${(f)"$(ebp __complete "\${(@)words[2,CURRENT]}" 2>/dev/null)"})
  compadd -a found || _files
}
compdef _ebp ebp`,
  fish:
    `complete -c ebp -a '(set -l word (commandline -ct); ebp __complete (commandline -opc)[2..] "$word" 2>/dev/null)'`,
};

function flagAt(word = ""): Flag | undefined {
  return FLAG_NAMES.map((name): [string, Flag] => [name, FLAGS[name]])
    .find(([name, { short }]) => word === `--${name}` || (short && word === `-${short}`))?.[1];
}

/** The candidates for the last of `typed`. None lets the shell offer file names. */
export async function complete(
  keyring: Keyring,
  commands: readonly Command[],
  typed: readonly string[],
): Promise<string[]> {
  const [before, current = ""] = [typed.slice(0, -1), typed.at(-1)];
  const words = before.filter((word, index) => !word.startsWith("-") && !flagAt(before[index - 1])?.value);
  const command = commands.find(({ name }) => name === words[0] || name === words.slice(0, 2).join(" "));
  const own = (): string[] => listIdentities(keyring).map(({ name }) => name);
  const everyone = async (): Promise<
    string[]
  > => [...(await listContacts(keyring)).map(({ name }) => name), ...own()];
  const slot = flagAt(before.at(-1))?.value ??
    command?.args?.split(" ")[words.length - command.name.split(" ").length];
  const candidates = current.startsWith("-")
    ? [...command?.flags ?? [], ...GLOBAL_FLAGS].map((name) => `--${name}`)
    : before.at(-1) === "--identity" || (slot === "NAME" && ["use", "delete"].includes(words[0]))
    ? own()
    : slot?.includes("WHO")
    ? await everyone()
    : slot || command
    ? []
    : words.length === 0
    ? commands.map(({ name }) => name.split(" ")[0])
    : groupOf(words[0], commands).map(({ name }) => name.split(" ")[1]);
  return [...new Set(candidates)].filter((candidate) => candidate.startsWith(current));
}
