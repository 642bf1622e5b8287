/** Telling what a file is from its start, so that a large one is neither read nor uploaded for nothing. */
import { EbpError } from "../../../core/mod.ts";
import { attempt, LIMITS } from "../../../core/base/mod.ts";
import { DETECT_BYTES, isStream } from "../../../core/stream/mod.ts";
import { AGE_MARKERS, decodeDocument, firstBlock, isAgeFile, isMail } from "../../../core/text/mod.ts";
import { readBytes, readText } from "./save.ts";

const START_BYTES = 64 * 1024;
/** Longer sealed text is uploaded like a binary file, as it may have any size. */
const SHORT_BYTES = 1024 * 1024;

export async function formatOf(file: Blob): Promise<"stream" | "text"> {
  const start = await readBytes(file.slice(0, START_BYTES));
  if (start.length === 0) throw new EbpError("not-ebp", "this file is empty", "get a fresh copy");
  if (isStream(start.subarray(0, DETECT_BYTES)) || isAgeFile(start)) return "stream";
  const text = decodeDocument(start);
  if (file.size > SHORT_BYTES && attempt(() => firstBlock(text))?.value.sealed) return "stream";
  if (file.size > SHORT_BYTES && AGE_MARKERS.findBegin(text)) return "stream";
  if (file.size <= LIMITS.documentBytes && (!text.includes("\0") || isMail(start))) return "text";
  throw new EbpError("not-ebp", "this file was not made by EBP", "check that it is the right one");
}

/** Whether it holds a stream, as bytes or as text. */
export async function isSealed(file: Blob): Promise<boolean> {
  if (await formatOf(file) === "stream") return true;
  const text = await readText(file);
  return !!attempt(() => firstBlock(text))?.value.sealed;
}

/** The text of a file that should hold an identity, a message or a signature. */
export async function readDocument(file: Blob): Promise<string> {
  if (await formatOf(file) === "text") return await readText(file);
  throw new EbpError("wrong-kind", "this is an encrypted file", "use Open for it");
}
