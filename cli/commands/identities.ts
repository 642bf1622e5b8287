import { basename } from "node:path";
import { EbpError, printable, quote, SIGNING_TYPES } from "../../core/internal/mod.ts";
import {
  backUpIdentity,
  changePassword,
  createIdentity,
  deleteIdentity,
  describe,
  emergencyCertificate,
  listIdentities,
  parseWhen,
  restoreIdentity,
  type Stored,
  useIdentity,
} from "../../keyring/mod.ts";
import { choiceFlag } from "../args.ts";
import type { Command } from "../command.ts";
import type { Context } from "../context.ts";
import { isStdin } from "../input.ts";
import { indent, profileLines } from "../show.ts";
import { say } from "../terminal.ts";

export const KEEP_CERTIFICATE_SAFE =
  "Keep the emergency certificate away from this machine: anyone who has it can revoke your identity.";

export function expiresFlag({ flags, keyring }: Context): number | undefined {
  return flags.expires === undefined ? undefined : parseWhen(flags.expires, keyring.now(), flags.force);
}

/** Runs `create`, then makes the emergency certificate if it was asked for, and reports both. */
export async function reportNewIdentity(
  context: Context,
  verb: string,
  create: () => Promise<Stored & { hdPath?: string }>,
): Promise<void> {
  const { flags, keyring } = context;
  const certificatePath = isStdin(flags["revocation-output"]) ? undefined : flags["revocation-output"];
  if (certificatePath !== undefined) context.checkOutput(true, certificatePath);
  const stored = await create();
  context.done(`${verb} the identity ${quote(stored.name)}, which is now the current one`);
  if (stored.backup) say(`  The identity that had this name is kept at ${printable(stored.backup)}`);
  const wanted = flags["revocation-cert"] || flags["revocation-output"] !== undefined;
  const certificate = wanted ? await emergencyCertificate({ ...keyring, identity: stored.name }) : undefined;
  if (certificate && certificatePath !== undefined) {
    context.writeFile(certificatePath, `${certificate}\n`, true);
  }
  const shown = certificatePath === undefined ? certificate : undefined;
  context.result({
    ...stored,
    emergencyCertificate: shown && JSON.parse(shown),
    emergencyCertificatePath: certificatePath,
  }, [
    ...indent([
      `Name: ${stored.name}`,
      ...stored.hdPath ? [`Path: ${stored.hdPath}`] : [],
      `Fingerprint: ${stored.fingerprint}`,
      `Stored at: ${stored.path}`,
      ...certificatePath === undefined ? [] : [`Emergency certificate: ${certificatePath}`],
    ]),
    ...shown?.split("\n") ?? [],
  ]);
  say(
    certificate
      ? KEEP_CERTIFICATE_SAFE
      : 'Next: "ebp export-public" gives what others need; "ebp generate-revocation-cert" guards against a lost key.',
  );
}

async function showInfo(context: Context, [who]: readonly string[]): Promise<void> {
  const profile = await describe(context.keyring, who);
  context.result(profile, [`Identity: ${profile.name ?? "(not a contact)"}`, ...profileLines(profile)]);
}

export const IDENTITY_COMMANDS: readonly Command[] = [
  {
    name: "generate",
    args: "[NAME]",
    summary: "make a new identity",
    about:
      "It becomes the current one. With --force it replaces one of that name, which is kept as a backup.",
    flags: ["signing", "encryption", "expires", "revocation-cert", "revocation-output", "force"],
    examples: ["ebp generate alice", "ebp generate work --expires 2y --revocation-output emergency.json"],
    run(context, [name]) {
      const { flags, keyring, secrets } = context;
      choiceFlag(flags, "encryption", ["kyber"]);
      const options = {
        signingType: choiceFlag(flags, "signing", SIGNING_TYPES),
        expires: expiresFlag(context),
        force: flags.force,
      };
      return reportNewIdentity(
        context,
        "Made",
        () => createIdentity(keyring, { ...options, name, password: secrets.firstPassword }),
      );
    },
  },
  {
    name: "identities",
    summary: "list your identities",
    examples: ["ebp identities"],
    run(context) {
      const identities = listIdentities(context.keyring);
      const lines = identities.map(({ name, current }) => current ? `${name} (current)` : name);
      context.result({ identities }, ["Identities:", ...indent(lines.length > 0 ? lines : ["(none)"])]);
    },
  },
  {
    name: "use",
    args: "NAME",
    summary: "switch to another of your identities",
    examples: ["ebp use work"],
    async run(context, [name]) {
      await useIdentity(context.keyring, name);
      context.done(`The current identity is now ${quote(name)}`);
      context.result({ name });
    },
  },
  {
    name: "info",
    aliases: ["details"],
    args: "[WHO]",
    summary: "show your identity, or a contact",
    examples: ["ebp info", "ebp info bob"],
    run: showInfo,
  },
  {
    name: "passwd",
    summary: "change your identity's password",
    about: "The new password can also come from EBP_NEW_PASSWORD, or from the next line of stdin.",
    flags: ["new-password-file"],
    examples: ["ebp passwd", "ebp passwd --password-file old.txt --new-password-file new.txt"],
    async run(context) {
      const name = await changePassword(context.keyring, context.secrets.nextPassword);
      context.done(`Changed the password of ${quote(name)}; earlier backups keep the old one`);
      context.result({ name });
    },
  },
  {
    name: "backup",
    summary: "write a copy of your identity, under its password",
    about: "It holds your private keys: do not share it. Contacts are not in it.",
    flags: ["output", "force"],
    examples: ["ebp backup -o /media/usb/alice.backup.json"],
    async run(context) {
      const { name, text } = await backUpIdentity(context.keyring);
      context.emit(`a backup of ${quote(name)}`, text, { secret: true });
    },
  },
  {
    name: "restore",
    args: "[FILE]",
    summary: "bring in an identity from a backup or an identity file",
    flags: ["name", "force"],
    examples: ["ebp restore /media/usb/alice.backup.json", "ebp restore old.identity.json --name old"],
    async run(context, [path]) {
      const { flags, inputs, keyring } = context;
      const text = await inputs.document(path, "the backup");
      const fallbackName = isStdin(path) ? undefined : basename(path).split(".")[0] || undefined;
      await reportNewIdentity(
        context,
        "Restored",
        () => restoreIdentity(keyring, text, { name: flags.name, force: flags.force, fallbackName }),
      );
    },
  },
  {
    name: "delete",
    args: "NAME",
    summary: "remove one of your identities",
    about: "It needs --force. The file is moved to the store's backups folder, and is not revoked.",
    flags: ["force"],
    examples: ["ebp delete old --force"],
    async run(context, [name]) {
      if (!context.flags.force) {
        throw new EbpError(
          "needs-force",
          `without ${quote(name)} you cannot read what was encrypted to it`,
          "add --force to delete it",
        );
      }
      const deleted = await deleteIdentity(context.keyring, name);
      context.done(
        `Deleted ${quote(name)}. To destroy its keys for good, delete ${printable(deleted.backup)}`,
      );
      if (deleted.current) say(`  The current identity is now ${quote(deleted.current)}`);
      context.result(deleted);
    },
  },
];
