/** The `ebp` command. It loads only as much of the program as the command line needs. */
import { EVERYDAY, seedRuntimeKem } from "./head-start.ts";
import { VERSION_LINE } from "./version.ts";

/** False where stdout does not take it, which the whole program then reports. */
function printVersion(): boolean {
  try {
    return Deno.stdout.writeSync(new TextEncoder().encode(VERSION_LINE)) > 0;
  } catch {
    return false;
  }
}

const { args } = Deno;
if (args[0] === "__git") await (await import("./git.ts")).main(args.slice(1));
if (args.length !== 1 || args[0] !== "--version" || !printVersion()) {
  if (args.some((word) => EVERYDAY.includes(word))) {
    const seeding = args.includes("seal") && await seedRuntimeKem();
    await (await import("./everyday.ts")).runIfEveryday(args, seeding);
  }
  await (await import("./all.ts")).runAny(args);
}
