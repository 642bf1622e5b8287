/** Reading files and stdin, within limits, and remembering them so that no output replaces one. */
import {
  attempt,
  decodeDocument,
  EbpError,
  fromUtf8,
  isStream,
  LIMITS,
  markedUtf16,
  quote,
  tooLarge,
} from "../core/internal/mod.ts";
import { inputOfFile, readWhole } from "../keyring/files/mod.ts";
import { type FileId, ioError } from "../keyring/mod.ts";
import { usageError } from "./args.ts";
import { say } from "./terminal.ts";

export type Source = Pick<Deno.FsFile, "read" | "readSync" | "readable" | "close"> & {
  /** For messages. */
  readonly label: string;
  /** Known only for a regular file. */
  readonly size?: number;
};

export const isStdin = (path: string | undefined): path is undefined | "-" =>
  path === undefined || path === "-";

export class Inputs {
  /** All that has been opened. */
  readonly opened: (string | FileId)[] = [];
  #stdinUse: string | undefined;

  /** Whether stdin carries data, so that no password can come from it. */
  get stdinTaken(): boolean {
    return this.#stdinUse !== undefined;
  }

  /** `what` is what it is to hold, such as "the message". Open every input before asking for a password. */
  open(path: string | undefined, what: string): Source {
    if (isStdin(path)) return this.#openStdin(what);
    try {
      const file = Deno.openSync(path);
      const stat = file.statSync();
      if (stat.isDirectory) {
        throw new EbpError("io", `cannot read ${quote(path)}: it is a folder`, "pack it first, as with tar");
      }
      this.opened.push(path);
      return Object.assign(file, { label: path, size: stat.isFile ? stat.size : undefined });
    } catch (error) {
      throw ioError(error, "read", path);
    }
  }

  #openStdin(what: string): Source {
    if (this.#stdinUse) {
      throw usageError(`stdin cannot hold both ${this.#stdinUse} and ${what}`, "give one of them as a file");
    }
    this.#stdinUse = what;
    if (Deno.stdin.isTerminal()) {
      say(
        `Type or paste ${what}, then press ${Deno.build.os === "windows" ? "Ctrl-Z and Enter" : "Ctrl-D"}.`,
      );
    }
    try {
      // Loaded only here, as it adds to every start.
      this.opened.push(globalThis.process.getBuiltinModule("node:fs").fstatSync(0));
    } catch {
      // Some consoles cannot be examined, and are then no file that an output could replace.
    }
    return Object.assign(Deno.stdin, { label: "standard input" });
  }

  async bytes(path: string | undefined, what: string, limit: number, hint?: string): Promise<Uint8Array> {
    const source = this.open(path, what);
    const input = inputOfFile(source, source.label, {});
    return await readWhole(input, source.size, limit, () => tooLarge(what, limit, hint));
  }

  /** A payload, identity or certificate, in whatever encoding it was saved. */
  async document(path: string | undefined, what: string): Promise<string> {
    const hint = 'use "ebp decrypt-file"';
    const bytes = await this.bytes(path, what, LIMITS.documentBytes, `if it is an encrypted file, ${hint}`);
    if (isStream(bytes)) throw new EbpError("wrong-kind", "this is an encrypted file", hint);
    return decodeDocument(bytes);
  }

  /** The user's own text, exactly. `instead` is the command for what is not text. */
  async message(path: string | undefined, instead: string): Promise<string> {
    const hint = `use "ebp ${instead}", which takes any file`;
    const bytes = await this.bytes(path, "the message", LIMITS.messageBytes, hint);
    const text = decodeText(bytes);
    if (text === undefined) {
      throw new EbpError("invalid-argument", "the message is not UTF-8 text", `save it as UTF-8, or ${hint}`);
    }
    if (markedUtf16(bytes)) say("note: the message is UTF-16, and is taken as the same text in UTF-8");
    return text;
  }
}

/** UTF-8, or UTF-16 with a byte order mark. Anything else would be a guess. */
export function decodeText(bytes: Uint8Array): string | undefined {
  const utf16 = markedUtf16(bytes);
  if (!utf16) return attempt(() => fromUtf8(bytes, ""));
  // UTF-32 starts with the same mark.
  if (bytes[2] === 0 && bytes[3] === 0) return undefined;
  try {
    return new TextDecoder(utf16, { fatal: true }).decode(bytes);
  } catch {
    return undefined;
  }
}
