/** The message being written. It lives in this tab's memory, so it outlasts a change of section and is never stored. */
import { effect, signal } from "@preact/signals";
import type { Mode } from "../../api/mod.ts";
import type { Sealed } from "../../api/sealing.ts";
import { go } from "../lib/router.ts";
import { locks } from "../lib/status.ts";
import { answeringWith, type Audience, NO_ONE, NO_SECRET } from "../sealing/audience.tsx";

export interface Written {
  readonly armor: string;
  /** Absent for one that is only signed. */
  readonly sealed?: Sealed;
  readonly signer?: string;
  readonly detached: boolean;
}

export interface Draft extends Audience {
  readonly mode: Mode;
  readonly text: string;
  readonly detached: boolean;
  readonly written?: Written;
}

const EMPTY: Draft = { mode: "both", text: "", detached: false, ...NO_ONE };

export const draft = signal(EMPTY);

export function edit(change: Partial<Draft>): void {
  draft.value = { ...draft.peek(), ...change };
}

export function startOver(): void {
  draft.value = EMPTY;
}

/** Text that is still being written is kept. */
export function writeTo(fingerprint: string): void {
  if (draft.peek().written) startOver();
  edit({ mode: "both", by: "people", to: [fingerprint], ...NO_SECRET });
  go("write");
}

/** As `writeTo`, for whoever has this passphrase. */
export function answerWithText(passphrase: string): void {
  if (draft.peek().written) startOver();
  edit({ mode: "both", ...answeringWith(passphrase) });
  go("write");
}

// A lock takes a passphrase and the text of a finished message, but never work in progress.
effect(() => {
  if (locks.value) edit({ ...NO_SECRET, ...draft.peek().written && { text: "" } });
});

addEventListener("beforeunload", (event) => {
  const { text, written } = draft.peek();
  if (text.trim() && !written) event.preventDefault();
});
