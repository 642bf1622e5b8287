/** Every command, in the order of the help. */
import type { Command } from "../command.ts";
import { usageError } from "../errors.ts";
import { ownAppImage, selfCommand } from "../system/self.ts";
import { AGENT_COMMANDS } from "./agent.ts";
import { CONTACT_COMMANDS } from "./contacts.ts";
import { DETAIL_COMMANDS } from "./details.ts";
import { FILE_COMMANDS } from "./files.ts";
import { GIT_SETUP } from "./git.ts";
import { HD_COMMANDS } from "./hd.ts";
import { HIERARCHY_COMMANDS } from "./hierarchy.ts";
import { IDENTITY_COMMANDS } from "./identities.ts";
import { INSPECT } from "./inspect.ts";
import { LIFECYCLE_COMMANDS } from "./lifecycle.ts";
import { MESSAGE_COMMANDS } from "./messages.ts";
import { OTHER_FORMAT_COMMANDS } from "./other-formats.ts";
import { SERVER_COMMANDS } from "./server.ts";
import { SEAL } from "./seal.ts";
import { OPEN } from "./open.ts";

/** An AppImage is mounted somewhere else at each start. */
function lastingCommand(): string[] {
  const image = ownAppImage();
  return image ? [image] : selfCommand();
}

const OTHER_COMMANDS: readonly Command[] = [
  {
    name: "gui",
    summary: "use EBP in your browser",
    about: 'It serves on localhost:8787 until Ctrl-C. "ebp gui --help" lists its settings.',
    examples: ["ebp gui"],
    reads: ["help", "home"],
    ownFlags: ["no-open", "window", "background"],
    start: async (words, { home }) =>
      (await import("../../gui/mod.ts")).runGuiCommand(
        home ? [`--home=${home}`, ...words] : words,
        lastingCommand(),
      ),
  },
  {
    name: "web",
    summary: "try the web app, which keeps its keys in the browser",
    about: 'It serves on localhost:8788 until Ctrl-C. "ebp web --help" lists its settings.',
    examples: ["ebp web"],
    reads: ["help"],
    ownFlags: ["port", "no-open"],
    start: async (words) => (await import("../../gui/mod.ts")).runWebCommand(words),
  },
  {
    name: "serve",
    summary: "run a key server",
    about: 'It is set up by environment variables. "ebp serve --help" lists the commands for operators.',
    examples: ["ebp serve"],
    reads: ["help"],
    start: async (words) => (await import("../../server/mod.ts")).runServerCommand(words),
  },
  {
    name: "completions",
    args: "SHELL",
    summary: "print the completion script for bash, zsh or fish",
    examples: [
      "source <(ebp completions bash)",
      "ebp completions fish > ~/.config/fish/completions/ebp.fish",
    ],
    async run(context, [shell]) {
      const { SCRIPTS } = await import("../completions.ts");
      if (!Object.hasOwn(SCRIPTS, shell)) throw usageError("the shell must be bash, zsh or fish");
      context.result({ script: SCRIPTS[shell] }, SCRIPTS[shell].split("\n"));
    },
  },
];

export const SECTIONS: Readonly<Record<string, readonly Command[]>> = {
  "Anything, to anyone": [SEAL, OPEN],
  "Signatures, and the reference's formats": [...MESSAGE_COMMANDS, ...FILE_COMMANDS, INSPECT],
  "Your identities": [...IDENTITY_COMMANDS, ...DETAIL_COMMANDS],
  "One unlock, and git": [...AGENT_COMMANDS, GIT_SETUP],
  "Contacts": CONTACT_COMMANDS,
  "Key server": SERVER_COMMANDS,
  "Expiry, rotation and hierarchy": [...LIFECYCLE_COMMANDS, ...HIERARCHY_COMMANDS],
  "Identities from a mnemonic": HD_COMMANDS,
  "age, sops and tokens": OTHER_FORMAT_COMMANDS,
  "Other": OTHER_COMMANDS,
};

export const COMMANDS: readonly Command[] = Object.values(SECTIONS).flat();
