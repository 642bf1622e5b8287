/** Answering something with the passphrase that opened it, which takes no identity. */
import { computed, signal } from "@preact/signals";
import type { VNode } from "preact";
import { useEffect } from "preact/hooks";
import type { Protection } from "../../api/sealing.ts";
import { Button } from "../../ui/mod.ts";
import { answerWithFile } from "../files/encrypt.tsx";
import { locks } from "../lib/status.ts";
import { answerWithText } from "../write/draft.ts";

const lastOpened = signal<number | undefined>(undefined);

/** Whether a passphrase has opened something since the last lock. */
export const usedPassphrase = computed(() => lastOpened.value === locks.value);

interface Props {
  readonly passphrase?: string;
  readonly protection?: Pick<Protection, "format" | "openedBy">;
}

/** Nothing for what no passphrase opened. */
export function Answer({ passphrase, protection }: Props): VNode | null {
  const byPassphrase = passphrase !== undefined && !!protection && protection.openedBy === undefined;
  useEffect(() => void (byPassphrase && (lastOpened.value = locks.peek())), [byPassphrase]);
  // Whoever sent an age file may have nothing that opens EBP's answer.
  if (!byPassphrase || protection.format === "age") return null;
  return (
    <div class="answer stack tight" role="group" aria-label="Answer with the same passphrase">
      <p class="hint">You can answer with the same passphrase, without typing it again.</p>
      <div class="row">
        <Button kind="primary" icon="reply" onClick={() => answerWithText(passphrase)}>Answer</Button>
        <Button icon="paperclip" onClick={() => answerWithFile(passphrase)}>Answer with a file</Button>
      </div>
    </div>
  );
}
