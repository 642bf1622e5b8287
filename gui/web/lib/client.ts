/// <reference lib="dom" />
/** Calling the backend. A call that needs a locked identity asks for its password and is then repeated. */
import { signal } from "@preact/signals";
import { EbpError } from "../../../core/mod.ts";
import { conform } from "../../../core/text/mod.ts";
import type { Endpoint } from "../../api/endpoint.ts";
import { type CallOptions, edition } from "./edition.ts";
import { notify } from "./notices.ts";
import { plainWords } from "./words.ts";

export type { CallOptions };

export const connection = signal<"starting" | "in" | "out" | "lost">("starting");

export interface UnlockRequest {
  readonly identity: string;
  readonly done: Promise<boolean>;
  settle(unlocked: boolean): void;
}

/** The shell shows a dialog for the first of these. */
export const unlockRequests = signal<readonly UnlockRequest[]>([]);

export const cancelled = (): EbpError => new EbpError("cancelled", "cancelled");

/** Resolves once the identity is unlocked, and fails with `cancelled` if the user declines. */
export async function askToUnlock(identity: string): Promise<void> {
  let request = unlockRequests.peek().find((each) => each.identity === identity);
  if (!request) {
    const { promise, resolve } = Promise.withResolvers<boolean>();
    const settle = (unlocked: boolean): void => {
      unlockRequests.value = unlockRequests.peek().filter((each) => each !== request);
      resolve(unlocked);
    };
    unlockRequests.value = [...unlockRequests.peek(), request = { identity, done: promise, settle }];
  }
  if (!await request.done) throw cancelled();
}

async function exchange<Input, Reply>(
  { path, schema }: Endpoint<Input, Reply>,
  input: Input,
  file: Blob | undefined,
  options: CallOptions,
): Promise<Reply> {
  try {
    conform(schema, input, "the form");
  } catch (error) {
    throw error instanceof EbpError ? new EbpError("invalid-argument", error.message) : error;
  }
  const json = JSON.stringify(input);
  while (true) {
    const answer = await edition.link.send<Reply>(path, json, file, options);
    if (answer.error?.locked !== undefined && options.unlock !== false) {
      await askToUnlock(answer.error.locked);
      continue;
    }
    if (!options.quiet) answer.warnings?.forEach((text) => notify(plainWords(text), "warn"));
    if (!answer.error) return answer.value;
    throw new EbpError(answer.error.code, answer.error.message, answer.error.hint);
  }
}

export function call<Input, Reply>(
  endpoint: Endpoint<Input, Reply>,
  input: NoInfer<Input>,
  options: CallOptions = {},
): Promise<Reply> {
  return exchange(endpoint, input, undefined, options);
}

/** For an endpoint that the backend serves with `onUpload`. */
export function upload<Input, Reply>(
  endpoint: Endpoint<Input, Reply>,
  input: NoInfer<Input>,
  file: Blob,
  options: CallOptions = {},
): Promise<Reply> {
  return exchange(endpoint, input, file, options);
}

/** Saves a file for which an operation replied with the URL of a download. */
export const download = (url: string): Promise<void> => edition.link.save(url);
