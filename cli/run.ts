/** Running one command: arguments in, one keyring operation, text out. */
import { useNativePrimitives } from "../keyring/host/deno/mod.ts";
import type { Command } from "./command.ts";
import { Context, withStdout } from "./context.ts";
import { fail, interrupted, succeed } from "./exit.ts";
import type { Flags } from "./flags.ts";
import { explainForeign } from "./habits.ts";
import { variable } from "./system/encoding.ts";
import { catchSignals, pendingSignals } from "./system/signals.ts";

export async function runCommand(
  command: Extract<Command, { run: unknown }>,
  args: string[],
  flags: Flags,
): Promise<void> {
  catchSignals(interrupted);
  const context = new Context(withStdout(flags, command.flags));
  try {
    await command.run(context, args);
  } catch (error) {
    throw explainForeign(context.secrets.explain(error), command.name, context.inputs.starts, flags);
  }
}

/** Does `work`, and ends the process as that went. `seeding` is what `seedRuntimeKem` gave. */
export async function toTheEnd(work: () => Promise<void>, seeding = false): Promise<never> {
  addEventListener("unhandledrejection", (event) => fail(event.reason));
  try {
    // `deno task` runs in the project's folder, but relative paths mean the user's.
    const userDir = variable("EBP_TASK_DIR");
    if (userDir) Deno.chdir(userDir);
    useNativePrimitives({ seeding });
    await work();
    return await succeed();
  } catch (error) {
    // The same Ctrl-C may have ended the command that feeds this one, and is then the real cause.
    await pendingSignals();
    fail(error);
  }
}
