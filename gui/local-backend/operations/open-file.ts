/** Checking a held file to its end, and working out what saving it gives. */
import { EbpError } from "../../../core/mod.ts";
import { collector, DISCARD } from "../../../core/stream/mod.ts";
import { fromUtf8, safeFileName } from "../../../core/text/mod.ts";
import {
  type About,
  archiveSink,
  type Destination,
  destinationOfSink,
  type FolderListing,
  type Keyring,
  nameAfter,
  openBook,
  openTo,
} from "../../../keyring/mod.ts";
import type { Checked, CheckInput, IsMail } from "../../api/files.ts";
import { contentsOf, loadZip, zipping, zipSizeOf } from "./folders.ts";
import type { Held } from "./held-files.ts";
import { judged, messageOf, protectionOf } from "./messages.ts";
import { offering } from "./sealing.ts";

/**
 * For content that has passed its check. A spool gives the same bytes every time, so its signature holds, and
 * one pass will do. Only the signer's standing can have changed: the last byte waits for that verdict.
 */
function checkedAlready(to: Destination): Destination {
  let last: Uint8Array | undefined;
  async function write(bytes: Uint8Array): Promise<void> {
    if (last?.length) await to.write(last);
    if (bytes.length > 1) await to.write(bytes.subarray(0, -1));
    last = bytes.slice(-1);
  }
  return { ...to, staged: true, write, commit: () => write(new Uint8Array()).then(to.commit) };
}

/** `asking` serves this call. `keyring` serves the download, which comes after it. */
export async function checkHeld(
  asking: Keyring,
  keyring: Keyring,
  file: Held,
  { passphrase, body, allow, sender }: CheckInput,
): Promise<Checked | IsMail> {
  const { id, spool } = file;
  const isSealedMail = new EbpError("wrong-kind", "this is sealed mail");
  const request = { body, allow, sender, passphrase: offering(passphrase), signal: spool.signal };
  const text = collector();
  let listing: FolderListing | undefined;

  function open({ kind }: About): Destination {
    if (kind === "mail") throw isSealedMail;
    if (kind !== "folder") return destinationOfSink(kind === "text" ? text : DISCARD);
    const archive = archiveSink(() => {});
    const commit = async (): Promise<void> => void (listing = await archive.end());
    // Not staged, so that no byte of the archive is looked at before the verdict.
    return { ...destinationOfSink(archive), staged: false, commit };
  }

  file.result = undefined;
  file.progress = 0;
  const opened = await openTo(asking, spool.input(file.name), {
    ...request,
    onProgress: ({ done, total = spool.size }) => file.progress = Math.min(1, done / total),
    open,
  }).catch((error) => error === isSealedMail ? undefined : Promise.reject(error));
  if (!opened) return { mail: true };
  const book = await openBook(keyring);
  const outcome = await judged(book, opened);
  if (!opened.ok) return outcome;
  const { kind, size } = opened.content;
  // An age file does not say whether it is a message, but its name does.
  if (kind === "text" && !(opened.format === "age" && /\.age$/i.test(file.name))) {
    return { ...outcome, message: await messageOf(book, opened, fromUtf8(text.bytes(), "the text")) };
  }
  const name = opened.content.name ?? nameAfter(spool.input(file.name));
  const zipSize = listing && zipSizeOf(name, listing);
  // A download that fails can no longer say why.
  if (zipSize) await loadZip();
  const saved = {
    name: listing ? safeFileName(`${name}.${zipSize ? "zip" : "tar"}`) : name,
    size: zipSize ?? size,
  };
  file.result = {
    ...saved,
    async write(to) {
      const destination = checkedAlready(zipSize ? await zipping(name, to) : to);
      await openTo(keyring, spool.input(file.name), { ...request, open: () => destination });
    },
  };
  return {
    ...outcome,
    file: { id, ...saved },
    folder: listing && contentsOf(listing),
    protection: protectionOf(opened),
  };
}
