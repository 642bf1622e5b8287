/** The commands that must start at once, without the rest of the program. */
import { attempt } from "../core/base/mod.ts";
import { checkUsage, parseFlags } from "./args.ts";
import { FILE_COMMANDS } from "./commands/files.ts";
import { OPEN } from "./commands/open.ts";
import { SEAL } from "./commands/seal.ts";
import { runCommand, toTheEnd } from "./run.ts";

/** Returns, having done nothing, for any other command line, and for one that asks for help or has a bad flag. */
export async function runIfEveryday(argv: readonly string[], seeding: boolean): Promise<void> {
  const parsed = attempt(() => parseFlags(argv));
  const command = [SEAL, OPEN, ...FILE_COMMANDS].find(({ name }) => name === parsed?.words[0]);
  if (!parsed || !command || "start" in command || parsed.flags.help || parsed.flags.version) return;
  const { flags, words: [, ...args] } = parsed;
  await toTheEnd(() => {
    checkUsage(command, args, flags, argv);
    return runCommand(command, args, flags);
  }, seeding);
}
