import { EbpError } from "../core/mod.ts";
import { runServerCommand } from "./mod.ts";

try {
  await runServerCommand(Deno.args);
} catch (error) {
  if (!(error instanceof EbpError)) throw error;
  console.error(`error: ${error.message}${error.hint && `\nhint: ${error.hint}`}`);
  Deno.exit(1);
}
Deno.exit(0);
