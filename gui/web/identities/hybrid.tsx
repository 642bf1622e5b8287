/** An identity's hybrid key: offering it, and taking it back. */
import type { VNode } from "preact";
import { upgrade } from "../../api/identities.ts";
import { Banner, Button, useAction } from "../../ui/mod.ts";
import { ErrorNote, Item } from "../components/mod.ts";
import { call } from "../lib/client.ts";
import { notify } from "../lib/notices.ts";
import { status, storeChanged } from "../lib/status.ts";
import { ChangeDialog, useOwn, usePush } from "./own.tsx";

/** It waits until it is known whether the identity is published, as only then is the change sent. */
function useUpgrade(): { button: VNode; note: VNode } {
  const [{ identity, presence, unasked }, { push }, action] = [useOwn(), usePush(), useAction()];
  async function run(): Promise<void> {
    await call(upgrade, { identity, push }).finally(storeChanged);
    // A failure to publish comes as a warning, and the server's card shows what it has.
    notify(
      push
        ? "Upgraded."
        : "Upgraded here. Share or publish your identity again, so that contacts can seal to you.",
    );
  }
  const isAsking = !!status.value.server && !unasked && !presence.data && !presence.error;
  return {
    button: <Button busy={action.busy || isAsking} onClick={() => action.run(run)}>Upgrade</Button>,
    note: <ErrorNote error={action.error} />,
  };
}

/** Someone who has withdrawn the key is not pressed to bring it back. */
export function HybridBanner(): VNode | null {
  const [{ profile: { hybrid, hybridIssue, status, successors } }, { button, note }] = [
    useOwn(),
    useUpgrade(),
  ];
  if (hybridIssue === "conflict") {
    return (
      <Banner tone="bad" title="Two hybrid keys are stated for this identity">
        <p>
          That never rightly happens. Someone else may be able to sign as you, so replace its keys under
          Safety.
        </p>
      </Banner>
    );
  }
  if (hybrid || hybridIssue || status === "revoked" || successors.length > 0) return null;
  return (
    <>
      <Banner tone="info" icon="lock" title="No one can seal to this identity yet">
        <p>
          Upgrading adds a hybrid key, which pairs ML-KEM with X25519. Your fingerprint and your backups stay
          good. Leave it if you read with the reference implementation.
        </p>
        <div class="row">{button}</div>
      </Banner>
      {note}
    </>
  );
}

function WithdrawDialog(): VNode {
  const [{ identity }, { push, field }] = [useOwn(), usePush()];
  return (
    <ChangeDialog
      title="Withdraw the hybrid key"
      submit="Withdraw"
      done="Hybrid key withdrawn."
      onSubmit={() => call(upgrade, { identity, withdraw: true, push })}
    >
      <p class="muted">
        This is for going back to a program that opens nothing sealed. Contacts who hear of it fall back to
        ML-KEM alone, and are warned each time. Here you can still open what was sealed, and can upgrade
        again.
      </p>
      {field}
    </ChangeDialog>
  );
}

export function HybridItem(): VNode {
  const [{ profile: { hybrid, hybridIssue }, show }, { button, note }] = [useOwn(), useUpgrade()];
  const lack = hybridIssue === "withdrawn" ? "You have withdrawn it" : "There is none";
  return (
    <Item
      title="Hybrid key"
      about={<>{hybrid ? "It lets others seal to you." : `${lack}, so no one can seal to you.`}{note}</>}
    >
      {hybrid ? <Button onClick={() => show(<WithdrawDialog />)}>Withdraw…</Button> : button}
    </Item>
  );
}
