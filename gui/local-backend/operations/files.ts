/** A browser cannot read a response while it uploads, so each operation is an upload and then a download. */
import { EbpError, formatPayload, parsePayload } from "../../../core/mod.ts";
import { detectAny, holdsAge } from "../../../core/sealing/mod.ts";
import { type ByteSink, type ByteSource, fill, locksOf, readStreamHeader } from "../../../core/stream/mod.ts";
import { isMail, MAIL_START_BYTES, safeFileName } from "../../../core/text/mod.ts";
import {
  type Destination,
  destinationOfStream,
  openBook,
  sealTo,
  signFileFrom,
  verifyFileFrom,
} from "../../../keyring/mod.ts";
import { ANY_SIGNER } from "../../api/messages.ts";
import { asText } from "./as-text.ts";
import { folderOfUpload } from "./folders.ts";
import { type Held, HeldFiles } from "./held-files.ts";
import { judged } from "./messages.ts";
import { checkHeld } from "./open-file.ts";
import { on, onUpload, type Part, type Services } from "./operation.ts";
import { requestOf, sealedOf } from "./sealing.ts";
import type { Spool } from "./spool.ts";
import * as api from "../../api/files.ts";

const PIECE_BYTES = 1024 * 1024;

/** It reads one piece while it writes the one before. */
async function copy(source: ByteSource, sink: ByteSink): Promise<void> {
  let [piece, next] = [new Uint8Array(PIECE_BYTES), new Uint8Array(PIECE_BYTES)];
  for (let count = await fill(source, piece); count > 0; [piece, next] = [next, piece]) {
    [count] = await Promise.all([fill(source, next), sink.write(piece.subarray(0, count))]);
  }
}

/** The reader of mail opens no age file, so a mail with one in its text counts as that file. */
async function holdsMail(spool: Spool): Promise<boolean> {
  const buffer = new Uint8Array(MAIL_START_BYTES);
  const start = buffer.subarray(0, await fill(spool.input(), buffer));
  return isMail(start) && !holdsAge(new TextDecoder().decode(start));
}

async function needsOf(spool: Spool): Promise<api.HeldCipher["needs"]> {
  if (await holdsMail(spool)) return undefined;
  const found = await detectAny(spool.input(), spool.size);
  if (found.format === "age") {
    const { ageNeedsPassphrase } = await import("../../../keyring/exchange/age/files/mod.ts");
    return await ageNeedsPassphrase(found.source) ? "passphrase" : undefined;
  }
  if (found.format === "stream") {
    return locksOf(await readStreamHeader(found.source)).passphrase ? "passphrase" : undefined;
  }
  const { type } = parsePayload(found.text);
  return type === "ebp-encrypted-signed-email-attachment-multi" ? "body" : undefined;
}

export function filesPart({ keyring, vault, downloads, report }: Services): Part {
  const held = new HeldFiles(keyring);

  /**
   * A failure ends the download short of its stated length, so the browser does not keep a part as the whole.
   * Failing the stream instead would have a mere lock reported as a fault of the server.
   */
  function streamOf(file: Held, write: (to: Destination) => Promise<unknown>): ReadableStream<Uint8Array> {
    const { readable, writable } = new TransformStream<Uint8Array, Uint8Array>({}, {}, { highWaterMark: 2 });
    const stream = destinationOfStream(writable);
    const destination: Destination = {
      ...stream,
      write(bytes) {
        vault.touch();
        file.usedAt = keyring.now();
        return stream.write(bytes);
      },
      [Symbol.dispose]() {},
    };
    write(destination).catch((error) => error instanceof EbpError || report(error))
      .then(() => stream.commit()).catch(() => {});
    return readable;
  }

  const encrypt = onUpload(
    api.encrypt,
    ({ name, entries, signer, ...audience }, upload, call) =>
      held.add(name, async (file) => {
        const { spool } = file;
        await spool.reserve(upload.size ?? 0);
        const input = entries ? folderOfUpload(name, entries, upload) : { ...upload, name };
        const report = await sealTo({ ...call.keyring, identity: signer }, input, {
          ...requestOf(audience, signer !== undefined),
          signal: spool.signal,
          open: () => spool.destination(),
        });
        const result = { name: safeFileName(`${name}.ebp`), size: spool.size };
        file.result = { ...result, write: (to) => copy(spool.input(), to).then(to.commit) };
        file.finished = true;
        const sealed = await sealedOf(keyring, audience, entries ? "folder" : "file", report);
        return { id: file.id, ...result, sealed, signer };
      }),
  );

  const hold = onUpload(api.hold, ({ name }, input) =>
    held.add(name, async ({ id, spool }) => {
      if (!input.inPlace) await copy(input, spool.destination());
      return { id, needs: await needsOf(spool) };
    }, input.inPlace?.()));

  return {
    operations: [
      encrypt,
      hold,
      on(api.check, async (input, call) => {
        const file = held.find(input.id);
        return await holdsMail(file.spool)
          ? { mail: true } as const
          : await checkHeld(call.keyring, keyring, file, input);
      }),
      on(api.progress, ({ id }) => held.progressOf(id)),
      on(api.release, ({ id }) => held.release(id)),
      on(api.save, ({ id }) => {
        const file = held.find(id);
        const { result } = file;
        if (!result) throw new EbpError("invalid-argument", "this file has not passed its check");
        file.offered = true;
        return downloads.offer({ ...result, open: () => streamOf(file, result.write) });
      }),
      on(api.text, ({ id }) => asText(held.find(id).spool.input())),
      onUpload(api.sign, async ({ name, signer, context }, input, call) => {
        const signature = await signFileFrom({ ...call.keyring, identity: signer }, { ...input, name }, {
          context,
        });
        return `${formatPayload(signature)}\n`;
      }),
      onUpload(api.verify, async ({ signature, sender }, input, call) => {
        // The verdict is all there is to release, so nothing is gained by withholding it.
        const opened = await verifyFileFrom(call.keyring, input, signature, { allow: ANY_SIGNER, sender });
        const context = opened.ok && opened.verdict.signer ? opened.content.context : undefined;
        return { ...await judged(await openBook(keyring), opened), context };
      }),
    ],
    onLock: () => held.dropAll((file) => !file.finished),
    onClose: () => held.close(),
  };
}
