import { EbpError } from "../core/mod.ts";
import { runServerCommand } from "./mod.ts";

try {
  await runServerCommand(Deno.args);
} catch (error) {
  if (!(error instanceof EbpError)) throw error;
  console.error(`error: ${error.message}${error.hint && `\nhint: ${error.hint}`}`);
  Deno.exit(1);
}
// A mail server that never hangs up must not keep the process alive.
Deno.exit(0);
