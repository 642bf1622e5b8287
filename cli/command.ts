import type { Context } from "./context.ts";
import type { FlagName, Flags } from "./flags.ts";

/** One row of the CLI: parsing, help and completions are all made from these. */
export type Command = Usage & (Operation | Program);

interface Usage {
  /** One word, or two for a member of a group such as `hd derive`. */
  readonly name: string;
  readonly aliases?: readonly string[];
  /** Such as `NAME [FILE]`. Brackets mark what is optional. */
  readonly args?: string;
  readonly summary: string;
  /** More for the command's own help. */
  readonly about?: string;
  readonly flags?: readonly FlagName[];
  /** Whole command lines. */
  readonly examples: readonly string[];
}

interface Operation {
  /** `args` has passed the count that {@link Usage.args} gives, so only the optional ones can be missing. */
  run(context: Context, args: readonly string[]): void | Promise<void>;
}

/** A server, which reads its own arguments and handles its own signals. It is loaded only when asked for. */
interface Program {
  /** Flags of ours that it reads itself, when they follow its name. */
  readonly reads: readonly FlagName[];
  /** Those that only it knows, for completions. */
  readonly ownFlags?: readonly string[];
  start(words: string[], flags: Flags): Promise<void>;
}
