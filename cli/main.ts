/** The `ebp` command: arguments in, one keyring operation, text out. It exits with 0 or 1. */
import { EbpError, printable, PROTOCOL_VERSION, VERSION } from "../core/internal/mod.ts";
import { discardUnfinishedOutputs, openKeyring } from "../keyring/mod.ts";
import { describePrimitives, useNativePrimitives } from "../keyring/native/mod.ts";
import { checkUsage, findCommand, groupOf, parseFlags } from "./args.ts";
import { COMMANDS, PROGRAMS, SECTIONS } from "./commands/mod.ts";
import { Context, jsonText } from "./context.ts";
import { Refusal } from "./show.ts";
import { say, stopWorking, writeStdout } from "./terminal.ts";

async function helpFor(words: readonly string[]): Promise<string> {
  const { commandHelp, listHelp, overview } = await import("./help.ts");
  if (words.length === 0) return overview(SECTIONS);
  const group = words.length === 1 ? groupOf(words[0], COMMANDS) : [];
  return group.length > 0
    ? `Commands:\n${listHelp(group)}\n`
    : commandHelp(findCommand(words, COMMANDS).command);
}

function stopOnSignals(): void {
  for (
    const signal of Deno.build.os === "windows"
      ? ["SIGINT"] as const
      : ["SIGINT", "SIGTERM", "SIGHUP"] as const
  ) {
    Deno.addSignalListener(signal, () => fail(new EbpError("cancelled", "interrupted")));
  }
}

async function run(argv: readonly string[]): Promise<void> {
  if (argv[0] === "__complete") {
    const { complete } = await import("./completions.ts");
    return writeStdout(
      (await complete(openKeyring(), COMMANDS, argv.slice(1))).map((word) => `${printable(word)}\n`).join(""),
    );
  }
  useNativePrimitives();
  // The servers read their own arguments and handle their own signals.
  const at = argv[0] === "--home" ? 2 : argv[0]?.startsWith("--home=") ? 1 : 0;
  if (argv[at] === "gui" || argv[0] === "serve") return await PROGRAMS[argv[at]](argv.toSpliced(at, 1));
  const { flags, words } = parseFlags(argv);
  if (flags.version) {
    const about = async (): Promise<object> => ({
      version: VERSION,
      protocolVersion: PROTOCOL_VERSION,
      primitives: await describePrimitives(),
    });
    return writeStdout(
      flags.json ? jsonText(await about()) : `ebp v${VERSION} (protocol ${PROTOCOL_VERSION})\n`,
    );
  }
  if (flags.help || words.length === 0 || words[0] === "help") {
    return writeStdout(await helpFor(words[0] === "help" ? words.slice(1) : words));
  }
  const { command, args } = findCommand(words, COMMANDS);
  checkUsage(command, args, flags);
  if (!Object.hasOwn(PROGRAMS, command.name)) stopOnSignals();
  const context = new Context(flags);
  try {
    await command.run(context, args);
  } catch (error) {
    throw context.secrets.explain(error);
  }
}

/** An unforeseen error's own text may quote its input, so only its kind is shown unless EBP_DEBUG is set. */
function unforeseen(error: unknown): EbpError {
  if (Deno.env.get("EBP_DEBUG")) console.error(error);
  const kind = error instanceof Error ? error.name : "unknown";
  return new EbpError(
    "internal",
    `EBP met an unforeseen error (${kind})`,
    "please report it, with what EBP_DEBUG=1 adds",
  );
}

function fail(thrown: unknown): never {
  discardUnfinishedOutputs();
  const error = thrown instanceof EbpError ? thrown : unforeseen(thrown);
  say(`error: ${printable(error.message)}${error.hint ? `\nhint: ${printable(error.hint)}` : ""}`);
  const ownFlags = Deno.args.includes("--") ? Deno.args.slice(0, Deno.args.indexOf("--")) : Deno.args;
  try {
    if (ownFlags.includes("--json")) {
      writeStdout(jsonText({ error, ...error instanceof Refusal && error.extra }));
    }
  } catch {
    // Stdout is closed, and stderr has it.
  }
  Deno.exit(1);
}

addEventListener("unhandledrejection", (event) => fail(event.reason));
try {
  // `deno task` runs in the project's folder, but relative paths mean the user's.
  const userDir = Deno.env.get("EBP_TASK_DIR");
  if (userDir) Deno.chdir(userDir);
  await run(Deno.args);
  stopWorking();
  Deno.exit(0);
} catch (error) {
  fail(error);
}
