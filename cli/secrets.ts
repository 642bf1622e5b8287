/** Where passwords and passphrases come from: a flag, a file, the environment, a hidden prompt or a pipe. */
import { checkNewPassword, EbpError, quote } from "../core/internal/mod.ts";
import type { PasswordRequest } from "../keyring/mod.ts";
import type { Flags } from "./flags.ts";
import { decodeText, type Inputs } from "./input.ts";
import { say, stopWorking } from "./terminal.ts";

const TRIES = 3;
const MAX_BYTES = 1024 * 1024;

/** One secret's non-interactive sources, in the order in which they are tried. */
interface SecretSource {
  /** Such as "password". */
  readonly noun: string;
  readonly flag?: "password" | "passphrase";
  readonly fileFlag: "password-file" | "new-password-file" | "passphrase-file";
  readonly variable: string;
}

const PASSWORD: SecretSource = {
  noun: "password",
  flag: "password",
  fileFlag: "password-file",
  variable: "EBP_PASSWORD",
};
const NEW_PASSWORD: SecretSource = {
  noun: "new password",
  fileFlag: "new-password-file",
  variable: "EBP_NEW_PASSWORD",
};
export const PASSPHRASE: SecretSource = {
  noun: "passphrase",
  flag: "passphrase",
  fileFlag: "passphrase-file",
  variable: "EBP_PASSPHRASE",
};

export class Secrets {
  readonly #given = new Map<SecretSource, Promise<string | undefined>>();
  /** Lines that stdin has delivered and no one has taken yet. */
  #piped: string[] = [];
  #pipedPassword: string | undefined;

  constructor(readonly flags: Flags, readonly inputs: Inputs) {}

  /** The files that hold secrets, whether or not they have been read yet. */
  get files(): string[] {
    return [PASSWORD, NEW_PASSWORD, PASSPHRASE].flatMap(({ fileFlag }) => this.flags[fileFlag] ?? []);
  }

  /** A wrong secret that no one typed needs another hint: where it came from, as it may be a forgotten variable. */
  explain(error: unknown): unknown {
    if (!(error instanceof EbpError)) return error;
    const source = [PASSWORD, PASSPHRASE].find(({ noun }) => error.code === `wrong-${noun}`);
    const origin = source && this.#originOf(source);
    return origin ? new EbpError(error.code, error.message, `the ${source.noun} came from ${origin}`) : error;
  }

  #originOf({ flag, fileFlag, variable }: SecretSource): string | undefined {
    if (flag && this.flags[flag] !== undefined) return `--${flag}`;
    const path = this.flags[fileFlag];
    if (path !== undefined) return `the first line of ${quote(path)}`;
    if (Deno.env.get(variable)) return `the variable ${variable}`;
    if (this.#pipedPassword !== undefined) return "the first line of stdin";
  }

  /** The secret as a flag, file or variable gives it. */
  given(source: SecretSource): Promise<string | undefined> {
    if (!this.#given.has(source)) this.#given.set(source, this.#read(source));
    return this.#given.get(source)!;
  }

  async #read({ noun, flag, fileFlag, variable }: SecretSource): Promise<string | undefined> {
    if (flag && this.flags[flag] !== undefined) {
      say(
        `warning: --${flag} shows in the process list and your shell's history; prefer --${fileFlag} or ${variable}`,
      );
      return this.flags[flag];
    }
    const path = this.flags[fileFlag];
    if (path === undefined) return Deno.env.get(variable) || undefined;
    const [line] = linesOf(await this.inputs.bytes(path, `the ${noun}`, MAX_BYTES), `the ${noun} file`);
    if (!line) {
      throw new EbpError("password-needed", `the first line of the ${noun} file ${quote(path)} is empty`);
    }
    return line;
  }

  /** Whether a password would be read from a pipe or file on stdin. */
  get #stdinIsFree(): boolean {
    return !this.inputs.stdinTaken && !Deno.stdin.isTerminal();
  }

  async #pipedLine(): Promise<string | undefined> {
    if (this.#piped.length === 0 && this.#stdinIsFree) {
      const buffer = new Uint8Array(4096);
      let length = 0;
      // A pipe that stays open and silent would otherwise look like a hang.
      const notice = setTimeout(
        () => say("Waiting for the password on stdin; --password-file FILE or EBP_PASSWORD also gives it"),
        1000,
      );
      // Stops at a line end, so that a program which holds the pipe open and waits is not left hanging.
      while (length < buffer.length && !buffer.subarray(0, length).includes(10)) {
        const count = await Deno.stdin.read(buffer.subarray(length)).catch(() => null);
        if (count === null) break;
        length += count;
      }
      clearTimeout(notice);
      this.#piped = linesOf(buffer.subarray(0, length), "the password on stdin").filter(Boolean);
    }
    return this.#piped.shift();
  }

  /** An existing secret. Only a person at a prompt gets another try: after a failure, the others give undefined. */
  async ask(source: SecretSource, prompt: string, failures = 0): Promise<string | undefined> {
    const fixed = await this.given(source) ?? (this.#pipedPassword ??= await this.#pipedLine());
    if (fixed !== undefined) return failures === 0 ? fixed : undefined;
    if (failures >= TRIES) return undefined;
    if (failures > 0) say(`Wrong ${source.noun}; try again.`);
    return await this.hidden(prompt) ?? missing(source);
  }

  /** A secret that is being chosen. At a prompt it is typed twice, and one that `check` refuses is asked for again. */
  async choose(source: SecretSource, prompt: string, check: (secret: string) => void): Promise<string> {
    const fixed = await this.given(source) ?? await this.#pipedChoice(source);
    if (fixed !== undefined) return check(fixed), fixed;
    for (let tries = 1;; tries++) {
      const secret = await this.hidden(prompt) ?? missing(source);
      try {
        check(secret);
        if (await this.hidden(`Confirm ${source.noun}`) === secret) return secret;
        throw mismatch(source);
      } catch (error) {
        if (!(error instanceof EbpError) || error.code === "cancelled" || tries === TRIES) throw error;
        say(`${error.message}; ${error.hint}`);
      }
    }
  }

  /** The reference trims it and wants it twice. Once is enough here, but a second line must agree. */
  async #pipedChoice(source: SecretSource): Promise<string | undefined> {
    const line = (await this.#pipedLine())?.trim();
    if (line !== undefined && (this.#piped.shift()?.trim() ?? line) !== line) throw mismatch(source);
    return line;
  }

  /** For the keyring. */
  readonly password = ({ name, failures }: PasswordRequest): Promise<string | undefined> =>
    this.ask(PASSWORD, `Password for ${quote(name)}`, failures);

  /** The first password of a new identity. */
  readonly firstPassword = (name: string): Promise<string> =>
    this.choose(PASSWORD, `Choose a password for ${quote(name)}`, checkNewPassword);

  /** A password that replaces one which the same command also needs. */
  readonly nextPassword = (name: string): Promise<string> =>
    this.choose(NEW_PASSWORD, `New password for ${quote(name)}`, checkNewPassword);

  /** Asks without echo, on the terminal even when stdin is redirected. Undefined where there is no terminal. */
  async hidden(message: string): Promise<string | undefined> {
    stopWorking();
    const { promptHidden } = await import("./prompt.ts");
    return await promptHidden(`${message}:`);
  }
}

function linesOf(bytes: Uint8Array, what: string): string[] {
  const text = decodeText(bytes);
  if (text === undefined || text.includes("\0")) {
    throw new EbpError(
      "invalid-argument",
      `${what} is neither UTF-8 nor UTF-16 with a byte order mark`,
      "save it as UTF-8",
    );
  }
  return text.replace(/^\ufeff/, "").split(/\r\n|\r|\n/);
}

function mismatch({ noun }: SecretSource): EbpError {
  return new EbpError("invalid-argument", `the two ${noun}s differ`, "try again");
}

function missing({ noun, flag, fileFlag, variable }: SecretSource): never {
  throw new EbpError(
    "password-needed",
    `a ${noun} is needed, and there is no terminal to ask on`,
    `use --${fileFlag} FILE, set ${variable}, ${
      flag ? `use --${flag} TEXT, ` : ""
    }or pipe it to stdin if that carries no data`,
  );
}
