/** What the page and its worker say to each other. */
import type { ErrorInfo } from "../../../core/mod.ts";

/** Each question has one reply, or fails. */
export interface Questions {
  /** An operation. Its input and its `Answer` travel as JSON, as they do over HTTP. */
  call(input: { path: string; json: string; file?: Blob }): string;
  /** Redeems a download's URL. Nothing is decrypted before the first `pull`. */
  take(input: { url: string }): { name: string; size: number };
  /** The download's next piece, and null after the last. */
  pull(input: { url: string }): Uint8Array<ArrayBuffer> | null;
  drop(input: { url: string }): void;
  /** The user is about to give a password. */
  prepare(input: null): void;
  /** Since when the page has been hidden, if it is. */
  away(input: { since?: number }): void;
}

export type Question = keyof Questions;
export type InputOf<Name extends Question> = Parameters<Questions[Name]>[0];
export type ReplyOf<Name extends Question> = ReturnType<Questions[Name]>;

export type ToWorker =
  | { readonly id: number; readonly question: Question; readonly input: unknown }
  | { readonly cancel: number };

export type ToPage =
  | { readonly id: number; readonly reply?: unknown; readonly error?: ErrorInfo; readonly progress?: number }
  /** The worker runs, and holds the Web Lock of this name, if there is one, until it ends. */
  | { readonly event: "started"; readonly lock?: string }
  | { readonly event: "locked" | "erased" };
