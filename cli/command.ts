import type { Context } from "./context.ts";
import type { FlagName } from "./flags.ts";

/** One row of the CLI: parsing, help and completions are all made from these. */
export interface Command {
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
  /** `args` has passed the count that {@link Command.args} gives, so only the optional ones can be missing. */
  run(context: Context, args: readonly string[]): void | Promise<void>;
}
