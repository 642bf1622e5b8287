/** `publish --well-known DIR`: the files to upload to one's own domain. */
import { EbpError } from "../core/mod.ts";
import { WELL_KNOWN } from "../core/names/mod.ts";
import { printable } from "../core/text/mod.ts";
import { wellKnownFiles } from "../keyring/directory/find/mod.ts";
import { join } from "../keyring/host/deno/mod.ts";
import { ioError } from "../keyring/mod.ts";
import type { Context } from "./context.ts";
import { usageError } from "./errors.ts";
import { say } from "./terminal.ts";

const HEADER = "Access-Control-Allow-Origin: *";

/** The files of this identity that are there already. One for an address that it gave up must come to say so. */
function earlierFiles(folder: string, fingerprint: string): string[] {
  try {
    return [...Deno.readDirSync(folder)].filter(({ name, isFile }) =>
      isFile && /^[0-9a-f]{64}$/.test(name) &&
      /"fingerprint": ?"(\w+)"/.exec(Deno.readTextFileSync(join(folder, name)))?.[1] === fingerprint
    ).map(({ name }) => name);
  } catch (error) {
    if (error instanceof Deno.errors.NotFound) return [];
    throw ioError(error, "read", folder);
  }
}

export async function publishWellKnown(context: Context, dir: string, hashed?: string): Promise<void> {
  if (context.flags.output !== undefined) throw usageError("--well-known and -o cannot be used together");
  const { fingerprint, text, files } = await wellKnownFiles(context.keyring, hashed);
  const folder = join(dir, WELL_KNOWN);
  const former = earlierFiles(folder, fingerprint).filter((hash) =>
    files.every((each) => each.hash !== hash)
  );
  if (files.length + former.length === 0) {
    const hint = 'add one with "ebp detail email ADDRESS"';
    throw new EbpError("not-found", "your identity has no e-mail address to publish it under", hint);
  }
  try {
    Deno.mkdirSync(folder, { recursive: true });
  } catch (error) {
    throw ioError(error, "write", folder);
  }
  const all: typeof files = [...files, ...former.map((hash) => ({ hash }))];
  const written = all.map(({ hash, address, domain }) => {
    const [path, url] = [join(folder, hash), `https://${domain ?? "DOMAIN"}${WELL_KNOWN}/${hash}`];
    context.writeFile(path, `${text}\n`, false);
    const whose = address ?? (former.includes(hash) ? "an earlier address" : "your hashed address");
    context.done(printable(`Wrote ${path} for ${whose}`));
    say(printable(`  Upload it as ${url}`));
    return { path, address, url: domain && url };
  });
  say(`  So that the web app can read it too, have the host send the header: ${HEADER}`);
  say('  Check it with "ebp find ADDRESS", and publish again after every change or revocation.');
  context.result({ fingerprint, files: written, header: HEADER });
}
