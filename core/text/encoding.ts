import { base64, hex } from "@scure/base";
import { damaged, EbpError } from "../errors.ts";

const encoder = new TextEncoder();
const strictDecoder = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

export const toHex = (bytes: Uint8Array): string => hex.encode(bytes);
export const toBase64 = (bytes: Uint8Array): string => base64.encode(bytes);

/** Why `text` is not hex, as the end of a sentence; undefined if it is. */
export function hexFault(text: string): string | undefined {
  return strayAt(text.search(/[^0-9a-fA-F]/)) ??
    (text.length % 2 ? "has an odd number of digits" : undefined);
}

/** Why `text` is not padded base64, as the end of a sentence; undefined if it is. */
export function base64Fault(text: string): string | undefined {
  return strayAt(text.search(/[^A-Za-z0-9+/=]|=[^=]|===/)) ??
    (text.length % 4 ? "has the wrong length" : undefined);
}

function strayAt(index: number): string | undefined {
  return index < 0 ? undefined : `has a stray character at position ${index + 1}`;
}

export function fromHex(text: string, what: string): Uint8Array {
  try {
    return hex.decode(text);
  } catch {
    throw damaged(`${what} ${hexFault(text) ?? "is not hex"}`);
  }
}

export function fromBase64(text: string, what: string): Uint8Array {
  try {
    return base64.decode(text);
  } catch {
    throw damaged(`${what} ${base64Fault(text) ?? "is not base64"}`);
  }
}

/** UTF-8. Half a surrogate pair is refused, since it would share its bytes with U+FFFD. */
export function toUtf8(text: string): Uint8Array {
  if (!text.isWellFormed()) {
    throw new EbpError("invalid-argument", "the text holds half of a Unicode surrogate pair");
  }
  return encoder.encode(text);
}

/** Exact decoding: a byte order mark is kept, and invalid bytes are refused. */
export function fromUtf8(bytes: Uint8Array, what: string): string {
  try {
    return strictDecoder.decode(bytes);
  } catch {
    throw damaged(`${what} is not UTF-8 text`);
  }
}

/** The UTF-16 flavour that a byte order mark announces. */
export function markedUtf16(bytes: Uint8Array): "utf-16le" | "utf-16be" | undefined {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return "utf-16le";
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return "utf-16be";
}

function unmarkedUtf16(bytes: Uint8Array): "utf-16le" | "utf-16be" | undefined {
  if (bytes[0] && bytes[1] === 0 && bytes[2] && bytes[3] === 0) return "utf-16le";
  if (bytes[0] === 0 && bytes[1] && bytes[2] === 0 && bytes[3]) return "utf-16be";
}

/**
 * Decodes a payload, key or certificate as an editor or shell may have saved it: UTF-8 or UTF-16, with or
 * without a byte order mark, else Windows-1252. A wrong guess is harmless, as the content is then checked
 * against its signature or tag. Not for a user's own data.
 */
export function decodeDocument(bytes: Uint8Array): string {
  const utf16 = markedUtf16(bytes) ?? unmarkedUtf16(bytes);
  if (utf16) return new TextDecoder(utf16).decode(bytes);
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(bytes);
  } catch {
    return new TextDecoder("windows-1252").decode(bytes);
  }
}
