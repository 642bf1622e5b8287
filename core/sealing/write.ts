/** Writing anything in the format that its recipients get. */
import { EbpError } from "../base/errors.ts";
import { LIMITS } from "../base/limits.ts";
import { deriveHybridKey, hybridStandingOf } from "../identity/hybrid.ts";
import type { Identity } from "../identity/own.ts";
import { type PublicIdentity, publicIdentity } from "../identity/public.ts";
import { encryptFile } from "../payload/file.ts";
import { encrypt } from "../payload/message.ts";
import { formatPayload, type Payload } from "../payload/payload.ts";
import { armoring } from "../stream/armor.ts";
import { type ByteSink, type ByteSource, peek } from "../stream/io.ts";
import { CONTENT_TYPES, PADDED_BYTES } from "../stream/metadata.ts";
import { type Internals, type StreamRecipients, writeStream } from "../stream/write.ts";
import { fromUtf8, isUtf8, isUtf8Start, toUtf8 } from "../text/encoding.ts";
import { DEFAULT_FILE_NAME } from "../text/file-name.ts";
import type { EncryptOptions } from "../trust/recipients.ts";
import type { Choice, ContentKind, SealFormat } from "./choose.ts";

export interface Content {
  readonly source: ByteSource;
  readonly kind: ContentKind;
  readonly name?: string;
  /** Known where all of it has been read ahead, as `bytes`, or the caller knows it. */
  readonly size?: number;
  readonly bytes?: Uint8Array;
}

const CHECK_BYTES = 32 * 1024;

/** In pieces, as checking all at once would make a string as large as the text. */
function isAllUtf8(bytes: Uint8Array): boolean {
  for (let at = 0, end = 0; at < bytes.length; at = end) {
    end = at + CHECK_BYTES;
    // A character has at most three bytes after its first.
    for (let extra = 0; extra < 3 && (bytes[end] & 0xc0) === 0x80; extra++) end++;
    if (!isUtf8(bytes.subarray(at, end))) return false;
  }
  return true;
}

/**
 * Reads ahead as far as is needed to pad it, to tell text from other bytes, and, with `forReference`, to know
 * whether the reference's format can carry it.
 */
export async function lookAhead(
  source: ByteSource,
  { name, size, kind }: { name?: string; size?: number; kind?: "folder" | "mail" },
  forReference: boolean,
): Promise<Content> {
  let ahead = await peek(source, PADDED_BYTES);
  const isNameless = !kind && name === undefined;
  const limit = forReference && !kind
    ? LIMITS.jsonFileBytes
    : isNameless && isUtf8Start(ahead.start)
    ? LIMITS.messageBytes
    : 0;
  if (!ahead.ended && limit > 0 && (size ?? 0) <= limit) ahead = await peek(ahead.whole, limit + 1);
  const bytes = ahead.ended ? ahead.start : undefined;
  const isText = isNameless && bytes && bytes.length <= LIMITS.messageBytes && isAllUtf8(bytes);
  return {
    source: ahead.whole,
    kind: kind ?? (isText ? "text" : isNameless ? "data" : "file"),
    name,
    // A file that has outgrown its stated size must not pass for a small one.
    size: bytes?.length ?? (size !== undefined && size > ahead.start.length ? size : undefined),
    bytes,
  };
}

export interface SealSettings extends EncryptOptions, Pick<Internals, "engine" | "onSigning"> {
  /** The sender, to get a copy. With its secret keys, that copy is hybrid even without the statement. */
  readonly self?: PublicIdentity | Identity;
  readonly armor?: boolean;
}

export interface Written {
  readonly format: SealFormat;
  /** Whether every reader's copy rests on both ML-KEM and X25519. */
  readonly hybrid: boolean;
  /** The fingerprints of all who can open it, the sender included. None for a passphrase. */
  readonly recipients: readonly string[];
  /** Of the content. */
  readonly size: number;
}

async function toReference(
  { kind, name = DEFAULT_FILE_NAME, bytes }: Content,
  readers: readonly PublicIdentity[],
  settings: SealSettings,
): Promise<Payload> {
  if (kind !== "text") return await encryptFile({ name, data: bytes! }, readers[0], settings);
  return await encrypt(fromUtf8(bytes!, "the text"), readers, settings);
}

/** `to` has passed {@link chooseFormat}, which gave `choice`. */
export async function writeSealed(
  content: Content,
  sink: ByteSink,
  to: StreamRecipients,
  { format, ownCopy }: Choice,
  settings: SealSettings,
): Promise<Written> {
  const { signer, self, now } = settings;
  const others = "passphrase" in to ? [] : to;
  const hybridKeys = new Map(
    others.flatMap((each) =>
      hybridStandingOf(each).state === "yes" ? [[each.fingerprint, each.hybridKey!]] : []
    ),
  );
  const copy = ownCopy && others.length > 0 &&
    !others.some((each) => each.fingerprint === self?.fingerprint) && self;
  // The bare keys: an owner can always decrypt, even after their identity has expired.
  const readers = [...others, ...copy ? [publicIdentity(copy)] : []];
  const recipients = readers.map(({ fingerprint }) => fingerprint);
  if (copy && readers.length > LIMITS.recipients) {
    const message = `too many recipients: the limit is ${LIMITS.recipients}, your own copy included`;
    throw new EbpError("too-large", message, "leave one out, or add --no-self");
  }
  if (format === "json") {
    const text = formatPayload(await toReference(content, readers, settings), settings);
    await sink.write(toUtf8(`${text}\n`));
    return { format, hybrid: false, recipients, size: content.size! };
  }
  const ownKey = copy && ("secret" in copy ? await deriveHybridKey(copy) : copy.hybridKey);
  if (copy && ownKey) hybridKeys.set(copy.fingerprint, ownKey);
  const { kind, name, bytes } = content;
  const text = settings.armor ? armoring(sink) : undefined;
  const size = await writeStream(content.source, text ?? sink, "passphrase" in to ? to : readers, {
    ...settings,
    name,
    sealing: {
      hybridKeys,
      created: now,
      type: kind === "file" || kind === "data" ? undefined : CONTENT_TYPES[kind],
      hybridKey: signer && hybridStandingOf(signer).state === "yes"
        ? (copy === signer && ownKey) || await deriveHybridKey(signer)
        : undefined,
      paddedSize: bytes && bytes.length < PADDED_BYTES ? bytes.length : undefined,
    },
  });
  await text?.end();
  return {
    format,
    hybrid: recipients.length > 0 && recipients.every((each) => hybridKeys.has(each)),
    recipients,
    size,
  };
}
