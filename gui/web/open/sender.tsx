/** Naming whom something should be from. The verdict on that is made further in. */
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { EbpError, isFingerprint } from "../../../core/mod.ts";
import { tidyFingerprint } from "../../../core/identity/mod.ts";
import { TextArea } from "../../ui/mod.ts";
import { FormDialog } from "../components/mod.ts";

export function SenderDialog(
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
