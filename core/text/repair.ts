/**
 * Undoes what mail clients do to the wrapping of a JSON document. Every attempt is parsed strictly and then
 * faces its signature or tag, so a wrong guess can only fail.
 */
import { EbpError } from "../errors.ts";
import { decodeDocument } from "./encoding.ts";
import { type JsonObject, parseJsonObject } from "./json.ts";

const INVISIBLE = /[\u200b-\u200d\u2060\ufeff\u00ad]/g;

export function readRepaired<T>(body: string, read: (document: JsonObject) => T): T {
  let syntaxError: EbpError | undefined;
  let contentError: EbpError | undefined;
  let previous: string | undefined;
  for (const text of attempts(body)) {
    if (text === previous) continue;
    previous = text;
    let document: JsonObject | undefined;
    try {
      document = parseJsonObject(text, "the text");
      return read(document);
    } catch (error) {
      if (!(error instanceof EbpError) || error.code === "too-large") throw error;
      if (document) contentError ??= error;
      else syntaxError ??= error;
    }
  }
  throw contentError ?? syntaxError;
}

function* attempts(body: string): Generator<string> {
  yield body.trim();
  yield* rewrapped(body);
  if (/=(\r?\n|[0-9A-F]{2})/.test(body)) yield* rewrapped(decodeQuotedPrintable(body));
}

function* rewrapped(text: string): Generator<string> {
  // The reference leaves spaces and punctuation in its strings, so try the gentle repairs first.
  yield* rejoined(text);
  const plain = text.replace(INVISIBLE, "").replace(/[^\S\r\n]/g, " ");
  if (plain !== text) yield* rejoined(plain);
  const straight = plain.replace(/[“”„‟]/g, '"');
  if (straight !== plain) yield* rejoined(straight);
  yield straight.replace(/[\s>]+/g, "").replace(/[\u2010-\u2015\u2212]/g, "-");
}

/** Removes quoting and indentation, for lines that were broken anywhere, then for lines broken at spaces. */
function* rejoined(text: string): Generator<string> {
  const lines = text.split(/[\r\n]+/);
  if (!/^\s*>/.test(lines[1] ?? "")) yield lines.join("").trim();
  const unquoted = lines.map((line) => line.replace(/^[\s>]+/, "")).filter(Boolean);
  yield unquoted.join("");
  const brokenInsideWord = (line: string): boolean => /^\S{24}$/.test(line.slice(-24));
  yield unquoted.map((line) => line.trimEnd()).map((line) => brokenInsideWord(line) ? line : `${line} `).join(
    "",
  );
}

/** For pasted mail source. Mail that arrives whole is decoded by its MIME headers instead. */
function decodeQuotedPrintable(text: string): string {
  return text.replace(/=[ \t]*(\r?\n|$)/g, "").replace(
    /(?:=[0-9A-F]{2}){1,1024}/g,
    (run) => decodeDocument(Uint8Array.from(run.slice(1).split("="), (pair) => parseInt(pair, 16))),
  );
}
