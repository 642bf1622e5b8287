import { EbpError } from "../core/mod.ts";
import { publish, requireServer } from "../keyring/mod.ts";
import type { Context } from "./context.ts";
import { say } from "./terminal.ts";

export const TELL_OTHERS = '  Others learn of it from "ebp publish", or from a new "ebp export-public".';
export const LOOK_FOR_MAIL = '  Look for a verification mail; "ebp verify-email" asks for one again.';

/**
 * Makes a change, reports its result and, under --push, sends it. Of the details, only the one at the result's `path`
 * goes along. The change is saved first, and stays if the upload fails.
 */
export async function pushing(context: Context, change: () => Promise<object>): Promise<void> {
  const { flags, keyring } = context;
  if (flags.push) requireServer(keyring);
  const result = await change();
  if (flags.push) {
    const { server, details } = await publish(keyring, (path) => "path" in result && path === result.path)
      .catch(
        (error) => {
          if (!(error instanceof EbpError)) throw error;
          throw new EbpError(
            error.code,
            error.message,
            'the change is saved here; send it later with "ebp publish"',
          );
        },
      );
    context.done(`Sent to ${server}`);
    if (details.includes("email")) say(LOOK_FOR_MAIL);
  } else say(TELL_OTHERS);
  context.result({ ...result, pushed: !!flags.push });
}
