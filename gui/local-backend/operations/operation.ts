/** How one of the page's operations is declared, and what it is given. */
import { quote } from "../../../core/text/mod.ts";
import type { FileInput, Keyring, OpenFile } from "../../../keyring/mod.ts";
import type { Endpoint } from "../../api/endpoint.ts";
import type { Downloads } from "./downloads.ts";
import type { Vault } from "./vault.ts";

export interface Services {
  /** It never asks for a password. An operation uses its call's own copy. */
  readonly keyring: Keyring;
  readonly vault: Vault;
  readonly downloads: Downloads;
  /** Reports an unforeseen error by its kind alone, as its text may quote a secret. */
  readonly report: (error: unknown) => void;
}

export interface Call {
  /** What it warns of goes into `warnings`, and the identities that it finds locked into `locked`. */
  readonly keyring: Keyring;
  readonly warnings: ReadonlySet<string>;
  readonly locked: string[];
}

/** A file whose bytes are the same at every reading, or else cannot be read. */
export interface SteadyFile {
  readonly file: Pick<OpenFile, "read" | "seek" | "close">;
  readonly size: number;
}

export interface Upload extends FileInput {
  /** Where the file can be read again later, so that it need not be copied. */
  inPlace?(): SteadyFile;
}

export interface Operation {
  readonly endpoint: Endpoint<unknown, unknown>;
  readonly takesFile?: boolean;
  /** `input` fits the endpoint's schema. */
  run(input: unknown, call: Call, file?: Upload): unknown;
}

export interface Part {
  readonly operations?: readonly Operation[];
  /** Called once the keys are wiped, on demand, on idle and before closing. It must drop every secret at once. */
  onLock?(): void;
  onClose?(): void | Promise<void>;
}

export const on = <Input, Reply>(
  endpoint: Endpoint<Input, Reply>,
  run: (input: Input, call: Call) => NoInfer<Reply> | Promise<NoInfer<Reply>>,
): Operation => ({ endpoint, run });

/** For an endpoint that the page calls with `upload`. The file has no size limit, and is never held whole. */
export const onUpload = <Input, Reply>(
  endpoint: Endpoint<Input, Reply>,
  run: (input: Input, file: Upload, call: Call) => Promise<NoInfer<Reply>>,
): Operation => ({ endpoint, takesFile: true, run: (input, call, file) => run(input as Input, file!, call) });

/** The keyring's messages name its files in full, which would give away the user's home. */
export function withoutHome(keyring: Keyring, text: string): string {
  // In quotes, a path has its controls escaped, and a long one is cut short.
  const shown = keyring.host.shownRoot ?? "~/.ebp";
  return text.replaceAll(keyring.dir, shown).replaceAll(quote(keyring.dir).slice(1, -1), shown);
}
