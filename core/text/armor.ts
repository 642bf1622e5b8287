/** Writing armor, and finding JSON documents in text that mail and editors have handled. */
import { damaged, EbpError } from "../base/errors.ts";
import { checkCount, LIMITS, tooLarge } from "../base/limits.ts";
import { ageIsForOpen, ageKindOf } from "./age.ts";
import { quote, unicodeEscape } from "./display.ts";
import { endOfString, type JsonObject } from "./json.ts";
import { inPieces } from "./pieces.ts";
import { readRepaired } from "./repair.ts";

/** Strings that no wrapping can harm: hex, base64, type names and dates. */
const TOKEN = /^[\w+/:.-]*={0,2}$/;

/**
 * Indented JSON whose strings hold only characters that survive mail. White space, quotes, dashes and all
 * else are written as `\uXXXX`, so that a reader can drop every space without guessing inside signed text.
 */
export function mailSafeJson(document: object): string {
  return rewriteStrings(JSON.stringify(document, null, 2), (literal, isMessage) => {
    const text = JSON.parse(literal) as string;
    if (!isMessage && TOKEN.test(text) && !text.includes("--")) return literal;
    return `"${inPieces(text, (piece) => piece.replace(/[^A-Za-z0-9.,:;!?@_/()]/g, unicodeEscape))}"`;
  });
}

/** Characters that repair would take for damage, and controls that act on a terminal. */
const AMBIGUOUS =
  /[^\S \n]|[\x7f-\x9f\u00ad\u200b-\u2015\u201c-\u201f\u202a-\u202e\u2060-\u2069\u061c\u2212]/g;

/** Indented JSON, readable as it stands, in which no string spells out an armor marker. */
export function plainJson(document: object): string {
  const json = JSON.stringify(document, null, 2).replace(
    // With a count, as in -{5,}, a long run would overflow the engine's stack.
    /-----+/g,
    (run) => `${unicodeEscape("-").repeat(run.length - 4)}----`,
  );
  return inPieces(json, (piece) => piece.replace(AMBIGUOUS, unicodeEscape));
}

export const BEGIN_LINE = "-----BEGIN EBP MESSAGE-----";
export const END_LINE = "-----END EBP MESSAGE-----";

export function armor(document: object): string {
  return `${BEGIN_LINE}\n${mailSafeJson(document)}\n${END_LINE}`;
}

function rewriteStrings(json: string, rewrite: (literal: string, isMessage: boolean) => string): string {
  const parts: string[] = [];
  let done = 0;
  for (let start = json.indexOf('"'); start >= 0; start = json.indexOf('"', done)) {
    const end = endOfString(json, start) + 1;
    parts.push(json.slice(done, start), rewrite(json.slice(start, end), json.endsWith('"message": ', start)));
    done = end;
  }
  return parts.join("") + json.slice(done);
}

/** One JSON document in a text, not yet parsed. */
export interface Block {
  readonly body: string;
  /** Where the block lies in the text, markers included. */
  readonly start: number;
  readonly end: number;
  /** The block is part of a quoted earlier message. */
  readonly quoted: boolean;
  readonly cutOff: boolean;
  /** Its body is a stream in base64, and not JSON. */
  readonly sealed?: boolean;
  readonly bodyStart?: number;
}

/** What wrapping, quoting, HTML and quoted-printable put between two characters. Bounded, to stay linear. */
const FILLER = String.raw`(?:[\s>\u200b-\u200d\u2060\u00ad]|=(?:20|0[9AD]|C2|A[0D]|E[2F]|8[0-9A-D]|B[BF])?)`;
const GAP = `${FILLER}{0,48}`;
const SOFT_BREAK = String.raw`(?:=\r?\n[> ]{0,16})?`;
const DASH = String.raw`(?:[-\u2010-\u2015\u2212]|=E2${SOFT_BREAK}=8[08]${SOFT_BREAK}=9[0-5])`;
const spelled = (word: string): string => [...word].join(GAP);
const marker = (word: string, label = "EBPMESSAGE"): string =>
  `${DASH}{1,8}${GAP}${spelled(word + label)}(?:${GAP}${DASH}){1,5}${DASH}{0,3}`;
/** A stream's magic in base64, or a line of base64 whose start was changed, or what is left of a cut magic. */
const STREAM_START = `${spelled("RUJQ")}|[A-Za-z0-9+/]{40}|R(?:UJ?)?\\s{0,8}$`;
/** A marker that neither JSON nor a stream follows is only a mention. */
const BEGIN = new RegExp(`${marker("BEGIN")}(?=${FILLER}{0,96}(?:\\{|$|(${STREAM_START})))`, "g");
const END = new RegExp(marker("END"), "g");
/** A block whose every line has gained something, such as `| ` or `<br>`, so that its marker passes for a mention. */
const STRAY_START = new RegExp(
  `${marker("BEGIN")}${FILLER}{0,96}([^\\s>\\-\\u2010-\\u2015\\u2212])[^]{0,32}?(?:RUJQAIkN|\\{)`,
  "g",
);
const AGE_LABEL = "AGEENCRYPTEDFILE";
const AGE_BEGIN = new RegExp(
  `${marker("BEGIN", AGE_LABEL)}(?=${FILLER}{0,96}(?:$|${spelled("YWdl")}|[A-Za-z0-9+/]{40}))`,
  "g",
);
const AGE_END = new RegExp(marker("END", AGE_LABEL), "g");
const BARE_START = new RegExp(`\\{${GAP}(?:["“”„]|=E2=80=9|$)`, "g");

function search(pattern: RegExp, text: string, from: number): RegExpExecArray | null {
  pattern.lastIndex = from;
  return pattern.exec(text);
}

function checkLength(text: string): void {
  if (text.length > LIMITS.documentBytes) throw tooLarge("the input", LIMITS.documentBytes);
}

/** Every armored block in `text`, wherever it stands. */
export function findArmoredBlocks(text: string): Block[] {
  checkLength(text);
  const blocks: Block[] = [];
  for (let begin = search(BEGIN, text, 0); begin; begin = search(BEGIN, text, blocks.at(-1)!.end)) {
    checkCount("EBP blocks in one text", blocks.length + 1, LIMITS.blocks);
    const from = begin.index + begin[0].length;
    const next = search(BEGIN, text, from)?.index ?? text.length;
    const end = (begin[1] === undefined ? closingMarker : findEndMarker)(text.slice(from, next));
    blocks.push({
      body: withoutMarkerRemains(text.slice(from, end ? from + end.index : next)),
      ...begin[1] !== undefined && { sealed: true, bodyStart: from },
      start: begin.index,
      end: end ? from + end.index + end[0].length : next,
      quoted: isQuoted(text, begin.index),
      cutOff: !end,
    });
  }
  return blocks;
}

/** Dash-escaping, or a line break among a marker's dashes, leaves some of them before the END marker. */
function withoutMarkerRemains(body: string): string {
  const tail = body.slice(-64);
  return body.slice(0, body.length - tail.length) + tail.replace(/[-\u2010-\u2015\u2212](?=[^"}]*$)/g, "");
}

const findEndMarker = (text: string): RegExpExecArray | null => search(END, text, 0);

/** The lines around one kind of block. */
export interface Markers {
  findBegin(text: string, from?: number): RegExpExecArray | null;
  findEnd(text: string): RegExpExecArray | null;
}

export const EBP_MARKERS: Markers = {
  findBegin: (text, from = 0) => search(BEGIN, text, from),
  findEnd: findEndMarker,
};

export const AGE_MARKERS: Markers = {
  // Every input is asked this, and the pattern takes time to compile.
  findBegin: (text, from = 0) => /ENCR|PTED/.test(text) ? search(AGE_BEGIN, text, from) : null,
  findEnd: (text) => search(AGE_END, text, 0),
};

/** The reference leaves markers unescaped in signed text, so prefer one that follows the closing brace. */
function closingMarker(text: string): RegExpExecArray | null {
  const first = findEndMarker(text);
  for (let end = first; end; end = search(END, text, end.index + end[0].length)) {
    if (/\}[^"\w]*$/.test(text.slice(Math.max(0, end.index - 64), end.index))) return end;
  }
  return first;
}

/** Public identities and payloads without armor: each balanced JSON object, whatever surrounds it. */
function findBareBlocks(text: string): Block[] {
  const blocks: Block[] = [];
  for (let open = search(BARE_START, text, 0); open; open = search(BARE_START, text, blocks.at(-1)!.end)) {
    checkCount("EBP blocks in one text", blocks.length + 1, LIMITS.blocks);
    const close = closingBrace(text, open.index);
    const end = close ?? text.length;
    const body = text.slice(open.index, end);
    const cutOff = close === undefined && !body.trimEnd().endsWith("}");
    blocks.push({ body, start: open.index, end, quoted: isQuoted(text, open.index), cutOff });
  }
  return blocks;
}

function closingBrace(text: string, start: number): number | undefined {
  let depth = 0;
  for (let at = start; at < text.length; at++) {
    if (text[at] === '"') at = endOfString(text, at);
    else if (text[at] === "{") depth++;
    else if (text[at] === "}" && --depth === 0) return at + 1;
  }
}

export function isQuoted(text: string, at: number): boolean {
  return />[^\S\r\n]*$/.test(text.slice(Math.max(0, at - 16), at));
}

/** A bare signed message may quote any number of armored ones inside its text. */
function isBare(text: string): boolean {
  const open = text.trimStart().startsWith("{") && search(BARE_START, text, 0);
  const end = open ? closingBrace(text, open.index) ?? text.length : 0;
  // Every file of the store is such an object alone, and the pattern takes time to compile.
  if (end >= text.trimEnd().length) return true;
  return end > (search(BEGIN, text, 0)?.index ?? -1);
}

/** The documents in `text`: the armored ones or, where there are none, the bare ones. */
export function findBlocks(text: string): Block[] {
  checkLength(text);
  const blocks = isBare(text) ? findBareBlocks(text) : findArmoredBlocks(text);
  if (blocks.length > 0) return blocks;
  const stray = search(STRAY_START, text, 0)?.[1].toWellFormed();
  if (stray) throw damaged(`the text has a stray character, ${quote(stray)}, after its BEGIN line`);
  const foreign = ageKindOf(text) ?? (AGE_MARKERS.findBegin(text) && ageIsForOpen());
  throw foreign ?? new EbpError(
    "not-ebp",
    text.trim() ? "the input holds no EBP message, signature or identity" : "the input is empty",
    text.includes("-----BEGIN PGP")
      ? "this is OpenPGP, which EBP does not read"
      : "check that you copied all of it",
  );
}

export function textCutOff(): EbpError {
  const hint = 'copy it again down to its last line; in Gmail, open "View entire message" first';
  return new EbpError("cut-off", "the text is cut off before its end", hint);
}

/** Parses a block strictly, then with its wrapping repaired, until `read` accepts it. */
export function readBlock<T>(block: Block, read: (document: JsonObject) => T): T {
  if (block.cutOff) throw textCutOff();
  if (block.sealed) throw new EbpError("wrong-kind", "this is a sealed message or file", 'use "ebp open"');
  return readRepaired(block.body, read);
}

/** A document, and what else was in the text. Signatures cover the document alone. */
export interface Found<T> {
  readonly value: T;
  readonly quoted: boolean;
  /** Further blocks, which were not read. */
  readonly skipped: number;
  /** The text outside all blocks. It is unprotected. */
  readonly outside: string;
}

/** The first block that is not quoted or, where all are, the first. */
export function firstBlock(text: string): Found<Block> {
  const blocks = findBlocks(text);
  const block = blocks.find((each) => !each.quoted) ?? blocks[0];
  const gaps = [...blocks, undefined].map((each, index) => text.slice(blocks[index - 1]?.end, each?.start));
  return {
    value: block,
    quoted: block.quoted,
    skipped: blocks.length - 1,
    outside: gaps.filter((gap) => /[^\s>]/.test(gap)).map((gap) => gap.trim()).join("\n"),
  };
}

export function readFirstBlock<T>(text: string, read: (document: JsonObject) => T): Found<T> {
  const found = firstBlock(text);
  return { ...found, value: readBlock(found.value, read) };
}
