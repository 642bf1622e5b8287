/** Putting scanned frames together again. Whatever a scanner or an editor did to them, their digest decides. */
import * as v from "valibot";
import { attempt, damaged, EbpError } from "../base/errors.ts";
import { groupBy } from "../base/group.ts";
import { checkCount, tooLarge } from "../base/limits.ts";
import { hashHex } from "../crypto/primitives.ts";
import { FINGERPRINT_PREFIX, isFingerprint, shortFingerprint } from "../identity/fingerprint.ts";
import { type PublicKeys, readKeys } from "../identity/keys.ts";
import { isHybridKey } from "../identity/statement.ts";
import { tidyPasted } from "../text/display.ts";
import { fromBase64, toHex } from "../text/encoding.ts";
import { parseJson } from "../text/json.ts";
import { decodeQuotedPrintable } from "../text/repair.ts";
import { CHUNK_CHARS, fitsFrames, type FrameHints, MAX_FRAMES, MAX_NAME } from "./write.ts";

/** A scanner that is left running writes each frame many times. */
const MAX_TEXT = 4 * 1024 * 1024;
const MAX_PEOPLE = 100;
/** Line ends within a name and an address. Each may have been a space, and doubles the readings to try. */
const MAX_DOUBTS = 6;

const CONTACT = /EBP-CONTACT-([12]):([0-9a-f]{64}):(\d)\/(\d):/g;
const HYBRID = new RegExp(`EBP-HYBRID-1:(${FINGERPRINT_PREFIX}[a-z0-9]{58}):([A-Za-z0-9+/]{43}=)`, "g");
/** How any frame starts, where it starts a line. zbar puts `QR-Code:` first. */
const START = /^[ \t>"]{0,16}(?:QR-Code:)?EBP-(CONTACT|HYBRID|VERIFY)-(\d+):/gm;
const ARRAY = /^\[(?:"(?:[^"\\]|\\.)*",){6,7}"(?:[^"\\]|\\.)*"\]/;
const KEY_FIELDS = /^\[(?:"[^"]*",){6}/;
const RESCAN = "scan the codes again, and copy each one's text whole";

/** What the frames of one fingerprint say. `keys` are absent where only the hybrid frame is there. */
export interface Scan extends FrameHints {
  readonly fingerprint: string;
  readonly keys?: PublicKeys;
  readonly hybridKey?: string;
}

interface Frame {
  readonly version: number;
  readonly digest: string;
  readonly index: number;
  readonly count: number;
  /** The chunk, and after the last one perhaps whatever followed it. */
  readonly body: string;
  /** Where lines ended in `body`. */
  readonly breaks: readonly number[];
}

/** Cheap, and true for any text that {@link readFrames} has something to say about. */
export const mentionsFrames = (text: string): boolean =>
  /EBP-(?:(?:CONTACT|HYBRID)-\d+:[0-9a-z]{8}|VERIFY-\d+:(?:offer|proof):)/.test(
    text.length > MAX_TEXT ? text : tidyPasted(text),
  );

/** What the text of one code says of itself, if it is a contact frame. The first has the fingerprint. */
export function headOf(
  text: string,
): Pick<Frame, "digest" | "index" | "count"> & { fingerprint?: string } | undefined {
  const [head] = text.matchAll(CONTACT);
  if (head?.index !== 0) return undefined;
  const [digest, index, count] = [head[2], Number(head[3]), Number(head[4])];
  if (index < 1 || index > count || count > MAX_FRAMES) return undefined;
  const fingerprint = index === 1 ? /^\["(\w+)"/.exec(text.slice(head[0].length))?.[1] : undefined;
  return { digest, index, count, fingerprint };
}

/** The fingerprint in the text of one code, if it is a hybrid frame. */
export function hybridOwnerOf(text: string): string | undefined {
  const [frame] = text.matchAll(HYBRID);
  return frame?.[0] === text.trim() ? frame[1] : undefined;
}

function framesIn(lines: readonly string[]): Frame[] {
  const [flat, ends] = [lines.join(""), new Set<number>()];
  lines.reduce((end, line) => (ends.add(end + line.length), end + line.length), 0);
  const heads = [...flat.matchAll(CONTACT)];
  return heads.map(({ 0: head, 1: version, 2: digest, 3: index, 4: count, index: at }, place) => {
    const start = at + head.length;
    const body = flat.slice(start, Math.min(start + CHUNK_CHARS, heads[place + 1]?.index ?? Infinity));
    const breaks = Array.from({ length: body.length }, (_, at) => at).filter((at) => ends.has(start + at));
    return { version: Number(version), digest, index: Number(index), count: Number(count), body, breaks };
  });
}

/** One frame for each place, in order. */
function inOrder(frames: readonly Frame[]): Frame[] {
  const [{ version, count }] = frames;
  const fits = (each: Frame): boolean =>
    each.version === version && each.count === count && each.index >= 1 && each.index <= count;
  if (count > MAX_FRAMES || !frames.every(fits)) {
    throw new EbpError("damaged", "the QR frames disagree on their number or version", RESCAN);
  }
  const places = Array.from({ length: count }, (_, at) => frames.find(({ index }) => index === at + 1));
  const missing = places.flatMap((frame, at) => frame ? [] : at + 1);
  if (missing.length === 0) return places as Frame[];
  throw new EbpError(
    "cut-off",
    `of ${count} QR frames, ${missing.length > 1 ? "these are" : "this one is"} missing: ${
      missing.join(", ")
    }`,
    "scan what is missing, and give all frames together",
  );
}

/** Each text that the frames may have held before their lines were wrapped or trimmed. */
function* readingsOf(frames: readonly Frame[]): Generator<string> {
  const text = ARRAY.exec(frames.map(({ body }) => body.padEnd(CHUNK_CHARS)).join(""))?.[0] ?? "";
  const keysEnd = KEY_FIELDS.exec(text)?.[0].length ?? 0;
  const { breaks, index } = frames.at(-1)!;
  const doubts = breaks.map((at) => at + (index - 1) * CHUNK_CHARS)
    .filter((at) => at > keysEnd && at < text.length).slice(0, MAX_DOUBTS);
  for (let spaces = 0; spaces < 2 ** doubts.length; spaces++) {
    yield [0, ...doubts].map((from, at) => text.slice(from, doubts[at]) + (spaces >> at & 1 ? " " : "")).join(
      "",
    );
  }
}

function payloadOf(frames: readonly Frame[]): string {
  const payload = readingsOf(inOrder(frames)).find((text) => hashHex(text) === frames[0].digest);
  if (!payload) throw new EbpError("damaged", "the QR frames do not match their checksum", RESCAN);
  const bare = (text: string): string => text.replaceAll(" ", "");
  const changed = frames.find(({ index, body }) =>
    !bare(body).startsWith(bare(payload.slice((index - 1) * CHUNK_CHARS, index * CHUNK_CHARS)))
  );
  if (changed) throw new EbpError("damaged", `two copies of QR frame ${changed.index} differ`, RESCAN);
  return payload;
}

function contactOf(frames: readonly Frame[]): Scan {
  const payload = payloadOf(frames);
  const fields = parseJson(payload, "the QR code");
  if (
    !v.is(v.array(v.string()), fields) || fields.length !== 6 + frames[0].version ||
    fields[6].length > MAX_NAME
  ) {
    throw damaged("the QR frames do not hold a contact");
  }
  const [fingerprint, signingKeyType, signing, encryption, signingKey, encryptionKey, name, address] = fields;
  const keys = readKeys({
    fingerprint,
    signingKeyType,
    signingKey,
    signingKeyDetails: { variant: signing },
    encryptionKey: toHex(fromBase64(encryptionKey, "the encryption key in the QR code")),
    encryptionKeyDetails: { variant: encryption },
  }, "the QR code");
  return {
    fingerprint,
    keys,
    ...name.trim() && { name: name.trim().toWellFormed() },
    ...address && fitsFrames(address) && { address },
  };
}

function scansIn(lines: readonly string[], starts: number): Scan[] {
  const frames = framesIn(lines);
  const hybrids = [...lines.join("").matchAll(HYBRID)].map(([, fingerprint, hybridKey]): Scan => {
    if (isFingerprint(fingerprint) && isHybridKey(hybridKey)) return { fingerprint, hybridKey };
    throw new EbpError("damaged", "the hybrid frame holds no valid fingerprint and key", RESCAN);
  });
  if (frames.length + hybrids.length < Math.max(starts, 1)) {
    throw new EbpError("damaged", "a QR frame is cut off or changed", RESCAN);
  }
  const codes = [...groupBy(frames, ({ digest }) => digest).values()];
  checkCount("people in one scan", codes.length, MAX_PEOPLE);
  const people = groupBy([...codes.map(contactOf), ...hybrids], ({ fingerprint }) => fingerprint);
  checkCount("people in one scan", people.size, MAX_PEOPLE);
  return [...people].map(([fingerprint, parts]) => {
    if (new Set(parts.flatMap(({ hybridKey }) => hybridKey ?? [])).size > 1) {
      throw new EbpError("conflict", `two hybrid frames for ${shortFingerprint(fingerprint)} differ`, RESCAN);
    }
    return parts.reduce((all, part) => ({ ...part, ...all }));
  });
}

/** The lines without what quoting and wrapping add, or CSV, in which scanner apps export. */
function mended(text: string): string[] {
  const plain = text.includes(':[""') ? text.replaceAll('""', '"') : text;
  return plain.split(/[\r\n]+/).map((line) => line.replace(/^[\s>]+/, "").trimEnd());
}

/** Everyone whose frames are in `text`, in any order and with any repeats. It fails unless all of them are whole. */
export function readFrames(text: string): Scan[] {
  if (text.length > MAX_TEXT) throw tooLarge("the text of the QR frames", MAX_TEXT);
  const tidy = tidyPasted(text).replace(/[“”]/g, '"').replaceAll("\xa0", " ");
  const starts = [...tidy.matchAll(START)];
  for (const [, kind, version] of starts) {
    if (kind === "VERIFY") {
      const message = "these QR frames are for the reference's peer verification, which EBP does not do";
      throw new EbpError("unsupported", message, "scan their contact code instead");
    }
    if (version !== "1" && (kind !== "CONTACT" || version !== "2")) {
      throw new EbpError(
        "unsupported",
        "a QR frame is of a version that this release does not know",
        "update EBP",
      );
    }
  }
  const read = (lines: readonly string[]): Scan[] => scansIn(lines, starts.length);
  const whole = attempt(() => read(tidy.split(/[\r\n]+/))) ??
    (/=(3D|\r?\n)/.test(tidy) ? attempt(() => read(mended(decodeQuotedPrintable(tidy)))) : undefined);
  return whole ?? read(mended(tidy));
}
