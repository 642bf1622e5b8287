/** The verdict on a password or passphrase, as it is typed. */
import { signal } from "@preact/signals";
import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { type Strength, strength } from "../../api/identities.ts";
import { sentence } from "../../ui/mod.ts";
import { call } from "../lib/client.ts";
import { edition } from "../lib/edition.ts";

const PAUSE_MS = 150;
/** From the saved files, the estimator comes sooner than this. */
const SLOW_MS = 2000;

type Kind = "password" | "passphrase";

export const judge = (kind: Kind, secret: string, signal?: AbortSignal): Promise<Strength> =>
  call(strength, { kind, secret }, { signal });

const estimator = signal<"unasked" | "asked" | "slow" | "settled">("unasked");

/**
 * On a first visit the web app has yet to fetch the estimator, and a form with a new secret cannot finish without it.
 * This starts that while the form is filled in, and tells whether it is taking long.
 */
function useSlowEstimator(): boolean {
  useEffect(() => {
    if (edition.kind !== "web" || estimator.peek() !== "unasked") return;
    estimator.value = "asked";
    const timer = setTimeout(() => estimator.value = "slow", SLOW_MS);
    const settle = (): void => (clearTimeout(timer), void (estimator.value = "settled"));
    judge("passphrase", "any").then(settle, settle);
  }, []);
  return estimator.value === "slow";
}

const SLOW_ESTIMATOR = "Still fetching the strength check, which this form will wait for.";

/** The last verdict stays until the next one comes, so that the form does not jump with each key. */
export function useStrength(kind: Kind, secret: string): Strength | undefined {
  const [verdict, setVerdict] = useState<Strength>();
  useEffect(() => {
    if (!secret) return setVerdict(undefined);
    const asking = new AbortController();
    const show = (verdict?: Strength): void => void (asking.signal.aborted || setVerdict(verdict));
    // If the backend cannot be asked, sending the form says why.
    const timer = setTimeout(() => judge(kind, secret, asking.signal).then(show, () => show()), PAUSE_MS);
    return () => (clearTimeout(timer), asking.abort());
  }, [kind, secret]);
  return verdict;
}

interface StrengthProps {
  readonly kind: Kind;
  readonly secret: string;
  /** What to remember about a strong one. */
  readonly reminder: string;
}

export function StrengthHint({ kind, secret, reminder }: StrengthProps): VNode {
  const [verdict, slow] = [useStrength(kind, secret), useSlowEstimator()];
  const { refusal, warning, unjudged } = verdict ?? {};
  const [tone, word, text] = !verdict
    ? ["", "", slow && secret ? SLOW_ESTIMATOR : "Five or more unrelated words work well, in any language."]
    : refusal
    ? ["bad", "Not accepted.", sentence(`${refusal.message}; ${refusal.hint}`)]
    : warning
    ? ["warn", unjudged ? "Not checked." : "Accepted, but weak.", sentence(warning)]
    : ["good", "Strong.", reminder];
  return (
    <span class={`strength ${tone}`} aria-live="polite">
      {word && <strong>{word}</strong>} {text}
    </span>
  );
}
