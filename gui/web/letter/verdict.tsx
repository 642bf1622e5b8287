/** A mail's verdict, with what can be done about it. */
import type { ComponentChildren, VNode } from "preact";
import { useState } from "preact/hooks";
import type { ShownMessage } from "../../../email/client/mod.ts";
import {
  AddressBadge,
  AssessmentBanner,
  Badge,
  Banner,
  canShowAnyway,
  FingerprintLine,
  LoneButton,
  SenderDoubt,
  Strong,
  Text,
  useAction,
} from "../../ui/mod.ts";
import { ErrorNote, FormDialog } from "../components/mod.ts";
import { call } from "../lib/client.ts";
import { notify } from "../lib/notices.ts";
import { storeChanged } from "../lib/status.ts";
import { countText, plainWords } from "../lib/words.ts";
import * as api from "../../api/saved-mail.ts";

interface Props {
  readonly message: ShownMessage;
  /** Makes the signer a contact. */
  readonly onAdd: () => Promise<unknown>;
  readonly onAnyway: () => void;
  /** The passphrase can be entered here. */
  readonly asksPassphrase?: boolean;
  /** More for the banner. */
  readonly children?: ComponentChildren;
}

export function MailVerdict(
  { message: { assessment, foreign, from: sender, people }, onAdd, onAnyway, asksPassphrase, children }:
    Props,
): VNode {
  const action = useAction();
  const [confirming, setConfirming] = useState(false);
  if (!assessment && foreign?.encrypted) {
    return (
      <Banner tone="neutral" icon="lock" title={`Encrypted with ${foreign.scheme}, which EBP does not open`}>
        <p>Save it below and open it in that program, or ask the sender to use EBP.</p>
      </Banner>
    );
  }
  if (!assessment) {
    return (
      <p>
        <Badge icon="unlock">
          {foreign
            ? `Not encrypted. Signed with ${foreign.scheme}, which EBP does not check`
            : "Not encrypted, not signed"}
        </Badge>
      </p>
    );
  }
  const { verdict, withheld, remark, from, address, skipped, missing } = assessment;
  // A signer whose identity came along is offered with that.
  const stranger = people.some(({ signed }) => signed) ? undefined : assessment.stranger;
  const claimed = sender?.address || "the sender’s address";
  const mayConfirm = (from === "unclaimed" || (from === "theirs" && !!address?.byMail)) &&
    verdict?.signerName !== undefined && !!sender?.address;

  async function add(): Promise<void> {
    await onAdd();
    notify("Added to your contacts.");
    await storeChanged();
  }

  return (
    <>
      <AssessmentBanner assessment={assessment}>
        {asksPassphrase
          ? <p>Ask the sender for it by another way than mail.</p>
          : withheld && <p>{plainWords(withheld.message)} {plainWords(withheld.hint)}</p>}
        {remark && <p>{plainWords(remark)}</p>}
        {from === "theirs" && (
          <p class="mail-standing">
            <span>
              <Text>{claimed}</Text> is their address{address!.hashed && ", which they show only as a hash"}.
            </span>
            <AddressBadge {...address!} />
          </p>
        )}
        <SenderDoubt from={from} sender={claimed} />
        {missing > 0 && (
          <p>
            <strong>{countText(missing, "attachment was", "attachments were")} removed on the way.</strong>
          </p>
        )}
        {skipped > 0 && (
          <p>{countText(skipped, "further EBP block was", "further EBP blocks were")} not opened.</p>
        )}
        {stranger && <FingerprintLine value={stranger} />}
        {children}
        {stranger && (
          <LoneButton small icon="plus" busy={action.busy} onClick={() => action.run(add)}>
            Add as a contact
          </LoneButton>
        )}
        {mayConfirm && (
          <LoneButton small onClick={() => setConfirming(true)}>This is their address…</LoneButton>
        )}
        {canShowAnyway(assessment) && <LoneButton small onClick={onAnyway}>Show it anyway</LoneButton>}
      </AssessmentBanner>
      <ErrorNote error={action.error} />
      {confirming && mayConfirm && (
        <FormDialog
          title="Confirm this address"
          submit="Confirm"
          onClose={() => setConfirming(false)}
          onSubmit={() =>
            call(api.confirmSender, { fingerprint: verdict.signer!, address: sender.address }).then(
              storeChanged,
            )}
        >
          <p>
            Mail to <Strong>{claimed}</Strong> will be encrypted to this identity:
          </p>
          <FingerprintLine value={verdict.signer!} />
          <p class="muted">
            Anyone can put any address on a message. Check the fingerprint with its owner first, in person or
            by phone.
          </p>
        </FormDialog>
      )}
    </>
  );
}
