/** Stands in for `node:buffer`, for the mail reader. The build puts it in, and it is loaded only with that reader. */
import { Buffer } from "browser-buffer";

export { Buffer };

export const isAscii = (bytes: Uint8Array): boolean => bytes.every((byte) => byte < 128);

export function isUtf8(bytes: Uint8Array): boolean {
  try {
    new TextDecoder("utf-8", { fatal: true }).decode(bytes);
    return true;
  } catch {
    return false;
  }
}

/** iconv-lite is only ever given a whole text, so no character is split between two writes. */
function StringDecoder(encoding: string): object {
  return { write: (bytes: Buffer) => bytes.toString(encoding), end: () => "" };
}

const MODULES: Readonly<Record<string, object>> = {
  "node:buffer": { Buffer },
  "node:string_decoder": { StringDecoder },
};

// iconv-lite is CommonJS, and a bundle takes `require` from the global scope.
Object.assign(globalThis, { require: (name: string) => MODULES[name] });
