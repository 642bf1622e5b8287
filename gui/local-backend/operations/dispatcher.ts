/** Runs the page's operations. It needs only a keyring, so it serves behind HTTP and in a worker alike. */
import type * as v from "valibot";
import { EbpError } from "../../../core/mod.ts";
import { conform } from "../../../core/text/mod.ts";
import type { Keyring } from "../../../keyring/mod.ts";
import type { Answer } from "../../api/endpoint.ts";
import { backupPart } from "./backup.ts";
import { contactOperations } from "./contacts.ts";
import { Downloads } from "./downloads.ts";
import { filesPart } from "./files.ts";
import { findOperations } from "./find.ts";
import { identityOperations } from "./identities.ts";
import { messageOperations } from "./messages.ts";
import {
  type Call,
  type Operation,
  type Part,
  type Services,
  type Upload,
  withoutHome,
} from "./operation.ts";
import { sealingOperations } from "./sealing.ts";
import { sessionOperations } from "./session.ts";
import { Vault } from "./vault.ts";

const MAX_WARNINGS = 10;
/** How Chromium and Firefox, and then Safari, word an `import()` whose file did not come. */
const NOT_LOADED = /dynamically imported module|Importing a module script failed/;

/** A fault in what was asked, as opposed to an operation that failed. */
export class BadInput extends EbpError {
  constructor(message: string) {
    super("invalid-argument", message);
  }
}

export function checkInput<T>(schema: v.GenericSchema<T>, read: () => unknown): T {
  try {
    return conform(schema, read(), "the request");
  } catch (error) {
    // Core's hints speak of damaged files, which would mislead the author of a request.
    throw error instanceof EbpError ? new BadInput(error.message) : error;
  }
}

export function perform(
  operation: Operation | undefined,
  input: unknown,
  call: Call,
  file?: Upload,
): unknown {
  if (!operation) throw new BadInput("there is no such operation");
  if (operation.takesFile && !file) throw new BadInput("the request has no file");
  return operation.run(checkInput(operation.endpoint.schema, () => input), call, file);
}

export class Dispatcher implements Services {
  readonly vault: Vault;
  readonly downloads: Downloads;
  /** By their endpoints' paths. */
  readonly operations = new Map<string, Operation>();
  #parts: Part[] = [];

  /** `log` says where `report` writes. */
  constructor(
    readonly keyring: Keyring,
    readonly report: Services["report"],
    private readonly log = "its terminal",
  ) {
    const vault = this.vault = new Vault(keyring, () => this.#onLock());
    this.downloads = new Downloads(keyring.now);
    const operations = [
      sessionOperations(this),
      identityOperations(vault),
      contactOperations,
      findOperations,
      messageOperations,
      sealingOperations,
    ].flat();
    this.add({ operations, onLock: () => this.downloads.clear() }, backupPart(this), filesPart(this));
  }

  add(...parts: Part[]): void {
    this.#parts.push(...parts);
    for (const each of parts.flatMap((part) => part.operations ?? [])) {
      this.operations.set(each.endpoint.path, each);
    }
  }

  #onLock(): void {
    for (const part of this.#parts) {
      try {
        part.onLock?.();
      } catch (error) {
        // The others must still drop their secrets.
        this.report(error);
      }
    }
  }

  dispatch(path: string, input: unknown, file?: Upload): Promise<Answer<unknown>> {
    const operation = this.operations.get(path);
    return this.attend(
      (call) => perform(operation, input, call, file),
      !operation || operation.endpoint.passive,
    );
  }

  /** What happens around any request. Unless it is `passive`, it puts off the idle lock. */
  async attend<T>(work: (call: Call) => T | Promise<T>, passive?: boolean): Promise<Answer<T>> {
    const [warnings, locked] = [new Set<string>(), [] as string[]];
    const keyring: Keyring = {
      ...this.keyring,
      warn: (text) => warnings.size < MAX_WARNINGS && warnings.add(withoutHome(keyring, text)),
      password: ({ name }) => Promise.resolve(void locked.push(name)),
    };
    try {
      this.vault.lockIfIdle();
      using _busy = passive ? undefined : this.vault.hold();
      return { value: await work({ keyring, warnings, locked }), warnings: [...warnings] };
    } catch (thrown) {
      const error = this.explain(thrown);
      const [message, hint] = [error.message, error.hint].map((text) => withoutHome(keyring, text));
      return { error: { code: error.code, message, hint, locked: locked[0] }, warnings: [...warnings] };
    }
  }

  /** An unforeseen error is reported, and its text withheld. */
  explain(thrown: unknown): EbpError {
    if (thrown instanceof EbpError) return thrown;
    if (thrown instanceof TypeError && NOT_LOADED.test(thrown.message)) {
      const hint = "connect to the network and try again, and reload the page if that does not help";
      return new EbpError("unavailable", "the part of EBP that does this has not been downloaded yet", hint);
    }
    this.report(thrown);
    return new EbpError(
      "internal",
      "EBP met an unforeseen error",
      `please report it, with what ${this.log} shows`,
    );
  }

  async close(): Promise<void> {
    this.vault.close();
    await Promise.allSettled(this.#parts.map(async (part) => await part.onClose?.()));
  }
}
