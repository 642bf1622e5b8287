/** Naming whom something should be from. The verdict on that is made further in. */
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { EbpError, type ErrorInfo, isFingerprint, type Verdict } from "../../../core/mod.ts";
import { tidyFingerprint } from "../../../core/identity/mod.ts";
import { Button, TextArea } from "../../ui/mod.ts";
import { FormDialog } from "../components/mod.ts";

function SenderDialog(
  { onSender, onClose }: { onSender: (fingerprint: string) => void; onClose: () => void },
): VNode {
  const [typed, setTyped] = useState("");
  function submit(): void {
    const fingerprint = tidyFingerprint(typed);
    if (isFingerprint(fingerprint)) return onSender(fingerprint);
    throw new EbpError(
      "invalid-argument",
      "this is not a whole fingerprint, or it has a typing mistake",
      "a fingerprint starts with “ebp”, and all of it is needed",
    );
  }
  return (
    <FormDialog title="Check who signed it" submit="Check" onSubmit={submit} onClose={onClose}>
      <TextArea
        label="The sender’s fingerprint"
        hint="Get it from them by another way than this came: in person, on a call, or from their website."
        mono
        required
        autofocus
        rows={3}
        value={typed}
        onChange={setTyped}
      />
    </FormDialog>
  );
}

interface Outcome {
  readonly verdict?: Verdict;
  readonly withheld?: ErrorInfo;
}

/** Naming the sender settles a stranger's signature that holds, and a sender who was named wrongly. */
export const mayNameSender = ({ verdict, withheld }: Outcome): boolean =>
  withheld?.code === "wrong-signer" || (verdict?.status === "unknown-signer" && !!verdict.signer);

export function SenderButton(
  { withheld, onSender }: Outcome & { onSender: (fingerprint: string) => void },
): VNode {
  const [open, setOpen] = useState(false);
  return (
    <>
      <Button small icon="shield" onClick={() => setOpen(true)}>
        {withheld?.code === "wrong-signer" ? "Try another fingerprint…" : "Check the fingerprint…"}
      </Button>
      {open && <SenderDialog onSender={onSender} onClose={() => setOpen(false)} />}
    </>
  );
}

export function SenderMatch({ verdict, sender }: Outcome & { sender?: string }): VNode | null {
  return sender !== undefined && verdict?.signer === sender
    ? <p>This is the fingerprint that you gave.</p>
    : null;
}
