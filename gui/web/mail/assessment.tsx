/** A mail's verdict in words. The keyring has decided all of it, the colour included. */
import type { ComponentChildren, VNode } from "preact";
import { useState } from "preact/hooks";
import type { MessageView } from "../../../email/client/mod.ts";
import type { MessageRef } from "../../../email/client/shapes/mod.ts";
import * as api from "../../api/mail.ts";
import {
  AddressBadge,
  Badge,
  Banner,
  Button,
  ErrorNote,
  Fingerprint,
  FormDialog,
  Text,
  Who,
} from "../components/mod.ts";
import { call } from "../lib/client.ts";
import { useAction } from "../lib/hooks.ts";
import { notify } from "../lib/notices.ts";
import { storeChanged } from "../lib/status.ts";
import { countText, plainWords } from "../lib/words.ts";

type Assessment = NonNullable<MessageView["assessment"]>;

function titleOf({ tone, verdict, encrypted, quoted }: Assessment): ComponentChildren {
  const signed = quoted
    ? "The quoted part is signed"
    : encrypted
    ? "Encrypted, and signed"
    : "Not encrypted, but signed";
  switch (verdict?.status) {
    case undefined:
      return tone === "bad" ? "Do not trust this" : "This cannot be opened";
    case "good":
      return (
        <>
          {signed} by <Who name={verdict.signerName} fingerprint={verdict.signer!} />
        </>
      );
    case "unknown-signer":
      if (verdict.signer) return `${signed} by someone you don’t know`;
      return `${encrypted ? "Encrypted, but" : "Not encrypted, and"} its signature cannot be checked`;
    case "unsigned":
      return quoted ? "The quoted part is encrypted, but not signed" : "Encrypted, but not signed";
    case "bad":
      return "Do not trust this";
    default:
      return `${signed} by an identity that ${verdict?.status === "revoked" ? "is revoked" : "has expired"}`;
  }
}

interface Props {
  readonly at: MessageRef;
  readonly message: MessageView;
  readonly onAnyway: () => void;
}

export function AssessmentBanner({ at: ref, message: { assessment, from: sender }, onAnyway }: Props): VNode {
  const action = useAction();
  const [confirming, setConfirming] = useState(false);
  if (!assessment) {
    return (
      <p>
        <Badge icon="unlock">Not encrypted, not signed</Badge>
      </p>
    );
  }
  const { tone, verdict, withheld, remark, from, address, stranger, skipped, missing } = assessment;
  const claimed = <Text>{sender?.address || "the sender’s address"}</Text>;
  const mayConfirm = from === "unclaimed" && verdict?.signerName !== undefined && !!sender?.address;

  async function add(): Promise<void> {
    await call(api.addSigner, { ref });
    notify("Added to your contacts.");
    await storeChanged();
  }

  return (
    <>
      <Banner tone={tone === "caution" ? "warn" : tone} title={titleOf(assessment)}>
        {withheld && <p>{plainWords(withheld.message)} {plainWords(withheld.hint)}</p>}
        {remark && <p>{plainWords(remark)}</p>}
        {from === "theirs" && (
          <p class="mail-standing">
            <span>{claimed} is their address{address!.hashed && ", which they show only as a hash"}.</span>
            <AddressBadge {...address!} />
          </p>
        )}
        {from === "unclaimed" && <p>Nothing shows that {claimed} is the signer’s address.</p>}
        {from === "linked" && <p>{claimed} belongs to the signer’s master or successor, not to the signer.
        </p>}
        {from === "taken" && (
          <p>
            <strong>{claimed} belongs to another identity, which did not sign this.</strong>
          </p>
        )}
        {missing > 0 && (
          <p>
            <strong>{countText(missing, "attachment was", "attachments were")} removed on the way.</strong>
          </p>
        )}
        {skipped > 0 && (
          <p>{countText(skipped, "further EBP block was", "further EBP blocks were")} not opened.</p>
        )}
        {stranger && (
          <p>
            <Fingerprint value={stranger} />
          </p>
        )}
        {stranger && (
          <div class="row">
            <Button small icon="plus" busy={action.busy} onClick={() => action.run(add)}>
              Add as a contact
            </Button>
          </div>
        )}
        {mayConfirm && (
          <div class="row">
            <Button small onClick={() => setConfirming(true)}>This is their address…</Button>
          </div>
        )}
        {withheld && ["revoked", "expired"].includes(withheld.code) && (
          <div class="row">
            <Button small onClick={onAnyway}>Show it anyway</Button>
          </div>
        )}
      </Banner>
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
            Mail to <strong>{claimed}</strong> will be encrypted to this identity:
          </p>
          <p>
            <Fingerprint value={verdict.signer!} />
          </p>
          <p class="muted">
            Anyone can put any address on a message. Check the fingerprint with its owner first, in person or
            by phone.
          </p>
        </FormDialog>
      )}
    </>
  );
}
