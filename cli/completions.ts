/** Shell completion. The scripts are thin: each asks `ebp __complete`, so they never go stale. */
import { dirname } from "node:path";
import { denoHost } from "../keyring/host/deno/mod.ts";
import { type Keyring, listContacts, listIdentities, openKeyring } from "../keyring/mod.ts";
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
  // As a file on the fpath, this is the body of the function, and runs at the first Tab.
  zsh: `#compdef ebp
_ebp() {
  local -a found
  found=(\${(f)"$(ebp __complete "\${(@Q)words[2,CURRENT-1]}" "\${(Q)PREFIX}" 2>/dev/null)"})
  compadd -a found || _files
}
if [[ $funcstack[1] == _ebp ]]; then
  _ebp "$@"
else
  (( $+functions[compdef] )) || { autoload -Uz compinit && compinit -i }
  compdef _ebp ebp
fi`,
  // Where the condition finds nothing, fish offers files.
  fish: `function __ebp_find
  set -l word (commandline -ot)
  set -g __ebp_found (ebp __complete (commandline -opc)[2..] "$word" 2>/dev/null)
  set -q __ebp_found[1]
end
complete -c ebp -f -n __ebp_find -a '$__ebp_found'`,
};

function flagAt(word = ""): Flag | undefined {
  return FLAG_NAMES.map((name): [string, Flag] => [name, FLAGS[name]])
    .find(([name, { short }]) => word === `--${name}` || (short && word === `-${short}`))?.[1];
}

/** `--flag=value` as two words. bash has made three of it. */
const splitFlag = (word: string): string[] =>
  word === "=" ? [] : /^(--[^=]+)=(.*)$/s.exec(word)?.slice(1) ?? [word];

/** The store that the line names. The shell has not expanded a tilde yet. */
function storeOf(keyring: Keyring, before: readonly string[]): Keyring {
  const home = before.find((_, index) => before[index - 1] === "--home");
  return home ? openKeyring(denoHost(home.replace(/^~(?=\/|$)/, () => dirname(keyring.dir)))) : keyring;
}

async function candidatesFor(
  keyring: Keyring,
  commands: readonly Command[],
  before: readonly string[],
  current: string,
): Promise<string[]> {
  const typed = before.filter((word, index) => !word.startsWith("-") && !flagAt(before[index - 1])?.value);
  const words = typed[0] === "help" ? typed.slice(1) : typed;
  const command = commands.find(({ name, aliases }) =>
    name === words[0] || name === words.slice(0, 2).join(" ") || aliases?.includes(words[0])
  );
  if (current.startsWith("-") && !before.includes("--")) {
    const own = command && "start" in command ? command.ownFlags : command?.flags;
    return [...own ?? [], ...GLOBAL_FLAGS].map((name) => `--${name}`);
  }
  const own = (): string[] => listIdentities(keyring).map(({ name }) => name);
  const slot = flagAt(before.at(-1))?.value ??
    command?.args?.split(" ")[words.length - command.name.split(" ").length];
  if (before.at(-1) === "--identity" || (slot === "NAME" && ["use", "delete"].includes(words[0]))) {
    return own();
  }
  if (slot?.includes("WHO")) return [...(await listContacts(keyring)).map(({ name }) => name), ...own()];
  if (slot === "SHELL") return Object.keys(SCRIPTS);
  if (slot || command) return [];
  return words.length === 0
    ? commands.map(({ name }) => name.split(" ")[0])
    : groupOf(words[0], commands).map(({ name }) => name.split(" ")[1]);
}

/** The candidates for the last of `typed`. None lets the shell offer file names. */
export async function complete(
  keyring: Keyring,
  commands: readonly Command[],
  typed: readonly string[],
): Promise<string[]> {
  const last = splitFlag(typed.at(-1) ?? "");
  const [current, lead] = [last.pop() ?? "", last.length > 0 ? `${last[0]}=` : ""];
  const before = [...typed.slice(0, -1).flatMap(splitFlag), ...last];
  const candidates = await candidatesFor(storeOf(keyring, before), commands, before, current);
  return [...new Set(candidates)].filter((each) => each.startsWith(current)).map((each) => lead + each);
}
