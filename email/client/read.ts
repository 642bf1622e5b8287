/** A message as the reader sees it: decrypted in place, with its verdict. */
import { EbpError, type ErrorInfo, type PlainFile } from "../../core/mod.ts";
import { attempt, LIMITS } from "../../core/base/mod.ts";
import { findArmoredBlocks, toBase64, toUtf8 } from "../../core/text/mod.ts";
import { type Assessment, COVER, type Keyring, type OpenedMail, openMail } from "../../keyring/mod.ts";
import {
  type Card,
  type Enclosed,
  ENCRYPTED_ATTACHMENT,
  type Foreign,
  type Headers,
  type Parsed,
  parseMessage,
  type Part,
} from "./mime.ts";

/** SVG is left out: it is a document, and can name remote resources. */
const INLINE_IMAGE = /^image\/(png|p?jpe?g|gif|webp|avif|bmp)$/;
const MAX_INLINE_BYTES = 16 * 1024 * 1024;
const MAX_ENCLOSED_TEXT = 256 * 1024;

interface FileView {
  readonly name: string;
  readonly size: number;
  /** It was inside the encryption, and belongs to this message. */
  readonly encrypted: boolean;
  /** It is a picture that the HTML names. */
  readonly inline?: boolean;
  /** The name of the file that it was unpacked from, which is listed too. */
  readonly within?: string;
  /** Why it is not handed out. */
  readonly refused?: ErrorInfo;
}

/** The headers of sealed mail are those inside it, unless it is withheld or only quoted. */
export interface MessageView extends Headers {
  /** Absent for ordinary mail. */
  readonly assessment?: Assessment;
  /** For ordinary mail that PGP or S/MIME protects. */
  readonly foreign?: Foreign;
  /** The headers inside sealed mail that this message only quotes or forwards. */
  readonly quotedHeaders?: Headers;
  /** What the assessment speaks of or, in ordinary mail, the body. Absent where it is withheld. */
  readonly text?: string;
  /** Text beside the EBP block, which anyone could have written. */
  readonly unprotected: string;
  /** Of ordinary mail, or from inside sealed mail. It is not sanitized. */
  readonly html?: string;
  /** Content-ID to `data:` URL. */
  readonly images: Readonly<Record<string, string>>;
  /** These three go with `text`: beside an EBP block, such parts are only files. */
  readonly cards: readonly Card[];
  readonly enclosed: readonly Enclosed[];
  readonly notes: readonly string[];
  readonly files: readonly FileView[];
}

export interface ReadMessage {
  readonly view: MessageView;
  /** The content of each of the view's files, unless it is refused. */
  readonly files: readonly (Required<PlainFile> | undefined)[];
  readonly opened?: OpenedMail;
  /** The view's From is only the first of them. */
  readonly severalAuthors: boolean;
}

export interface ReadOptions {
  /** Also shows what a revoked or expired identity signed. */
  readonly anyway?: boolean;
  /** The fingerprint of the only signer who will do. */
  readonly sender?: string;
  readonly passphrase?: string;
}

/** One pass, as a search for each part would cost their number times the HTML's size. Each id has its spellings. */
function contentIdsIn(html: string): Map<string, Set<string>> {
  const ids = new Map<string, Set<string>>();
  for (const [, whole] of html.matchAll(/cid:((?:(?!cid:)[^\s"<>]){1,998})/gi)) {
    // In CSS or in single quotes, the address ends earlier.
    for (const written of [whole, whole.split(/[)']|&quot;/, 1)[0]]) {
      // RFC 2392: the address is the id with percent escapes.
      const unescaped = written.replace(
        /%([0-7][0-9a-f])/gi,
        (_, hex) => String.fromCharCode(parseInt(hex, 16)),
      );
      for (const id of [written, unescaped]) ids.set(id, (ids.get(id) ?? new Set()).add(written));
    }
  }
  return ids;
}

function inlineImages({ html = "", parts }: Parsed): { images: Record<string, string>; inline: Set<Part> } {
  const [named, images, inline] = [contentIdsIn(html), new Map<string, string>(), new Set<Part>()];
  let room = MAX_INLINE_BYTES;
  for (const part of parts) {
    const { contentId = "", mimeType, data } = part;
    const spellings = INLINE_IMAGE.test(mimeType) ? named.get(contentId) : undefined;
    if (!spellings || data.length * spellings.size > room) continue;
    room -= data.length * spellings.size;
    named.delete(contentId);
    inline.add(part);
    for (const each of spellings) images.set(each, `data:${mimeType};base64,${toBase64(data)}`);
  }
  return { images: Object.fromEntries(images), inline };
}

export const senderOf = ({ headers, severalAuthors }: Parsed): string | undefined =>
  severalAuthors ? undefined : headers.from?.address;

/** The parts that can be EBP's. Those of an attached message are never taken for its carrier's. */
export function ebpPartsOf({ text, otherText, parts }: Parsed): {
  texts: string[];
  encrypted: Part[];
  signature?: Part;
  stream?: Part;
} {
  const own = parts.filter(({ within }) => within === undefined);
  return {
    texts: [text, otherText ?? ""].filter((each) => each.trim()),
    encrypted: own.filter(({ mimeType }) => mimeType === ENCRYPTED_ATTACHMENT),
    signature: own.find(({ name }) => name === "ebp-signature.json"),
    stream: own.find(({ name }) => name === COVER.fileName),
  };
}

/** The message inside sealed mail. What cannot be parsed is still handed out, as a file. */
export async function parseSealed(message: Uint8Array): Promise<Parsed> {
  try {
    return await parseMessage(message);
  } catch (error) {
    if (!(error instanceof EbpError)) throw error;
    return {
      ...await parseMessage(new Uint8Array()),
      parts: [{ name: "message.eml", mimeType: "message/rfc822", data: message }],
      notes: [`What is sealed here is not shown: ${error.message}. It can be saved.`],
    };
  }
}

/** The sender attaches their public identity last. */
function introductionsIn({ parts }: Parsed): string[] {
  return parts.filter(({ name, data }) =>
    name.endsWith(".public.json") && data.length <= LIMITS.certificateBytes
  )
    .slice(-3).map(({ data }) => new TextDecoder().decode(data));
}

function withoutArmor(message: Enclosed): Enclosed {
  const { text, name } = message;
  const blocks = attempt(() => findArmoredBlocks(text)) ?? [];
  const shown = [...blocks, undefined].map((each, index) => text.slice(blocks[index - 1]?.end, each?.start))
    .join(`[An EBP block, which is not opened here. Save ${name}, and choose it under Open.]`);
  return { ...message, text: shown.slice(0, MAX_ENCLOSED_TEXT).toWellFormed() };
}

/** A page is never blank without a reason. */
function whyBlank(view: MessageView): string[] {
  const { text, html, cards, enclosed, foreign, files } = view;
  if (text === undefined || text.trim() || html || cards.length + enclosed.length > 0 || foreign?.encrypted) {
    return [];
  }
  return [files.length > 0 ? "This message has no text, only what is attached." : "This message is empty."];
}

export async function readParsed(
  keyring: Keyring,
  outer: Parsed,
  options: ReadOptions,
): Promise<ReadMessage> {
  const { texts, encrypted, signature, stream } = ebpPartsOf(outer);
  const textOf = ({ data }: Part): string => new TextDecoder().decode(data);
  let parsing: Promise<Parsed> | undefined;
  const inside = (message: Uint8Array): Promise<Parsed> => parsing ??= parseSealed(message);
  const opened = await openMail(keyring, {
    ...options,
    texts,
    from: senderOf(outer),
    fromIn: (message) => inside(message).then(senderOf),
    stream: stream?.data,
    attachments: encrypted.map(textOf),
    signature: signature && textOf(signature),
  });
  const inner = opened?.message && await inside(opened.message);
  const quoted = !!opened?.assessment.quoted;

  // Decrypted content is never mixed with the outer mail's HTML or pictures, which could carry it away.
  const content = opened ? inner : outer;
  const { images = {}, inline = new Set<Part>() } = content && !quoted ? inlineImages(content) : {};
  const isOpened = (part: Part): boolean =>
    (!!opened?.files.length && encrypted.includes(part)) ||
    (!!inner && !!opened.fromStream && part === stream);
  // It is offered as a file, since the reader shows no armor that could be copied.
  const block = opened?.block
    ? [{ name: "message.ebp.txt", mimeType: "text/plain", data: toUtf8(`${opened.block}\n`) }]
    : [];
  const entry = (encrypted: boolean) => (part: Part) => {
    const { name, mimeType, data, within } = part;
    const view = {
      name,
      size: data.length,
      encrypted,
      ...inline.has(part) && { inline: true },
      ...within && { within },
    };
    return { file: { name, mimeType, data }, view };
  };
  const entries = [
    ...(inner?.parts ?? []).map(entry(true)),
    ...(opened?.files ?? []).map((each, index) =>
      "file" in each
        ? entry(true)(each.file)
        : { view: { name: `Attachment ${index + 1}`, size: 0, encrypted: true, refused: each.error } }
    ),
    ...[...block, ...outer.parts.filter((part) => !isOpened(part))].map(entry(false)),
  ];
  const sealedHeaders = inner &&
    { ...inner.headers, date: inner.headers.date ?? opened.assessment.sealed?.created };
  const view: MessageView = {
    ...(!quoted && sealedHeaders) || outer.headers,
    assessment: opened?.assessment,
    foreign: content?.foreign,
    quotedHeaders: quoted ? sealedHeaders : undefined,
    text: content ? content.text : opened?.text,
    unprotected: opened?.outside ?? "",
    html: quoted ? undefined : content?.html,
    images,
    cards: content?.cards ?? [],
    enclosed: content?.enclosed.map(withoutArmor) ?? [],
    notes: content?.notes ?? [],
    files: entries.map(({ view }) => view),
  };
  return {
    view: { ...view, notes: [...view.notes, ...whyBlank(view)] },
    files: entries.map((entry) => "file" in entry ? entry.file : undefined),
    severalAuthors: (!quoted && inner || outer).severalAuthors,
    opened: inner ? { ...opened, introductions: introductionsIn(inner) } : opened,
  };
}

/** `anyway` also shows what a revoked or expired identity signed. */
export async function readMessage(
  keyring: Keyring,
  raw: Uint8Array,
  anyway = false,
  passphrase?: string,
): Promise<ReadMessage> {
  return await readParsed(keyring, await parseMessage(raw), { anyway, passphrase });
}
