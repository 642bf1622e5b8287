/** The steps after an identity has been made. */
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { standing } from "../../api/backup.ts";
import type { OwnIdentity } from "../../api/session.ts";
import { Button, Fingerprint, Form, useAction } from "../../ui/mod.ts";
import { EvictionWarning } from "../backup/persistence.tsx";
import { BackupButton, backupPurpose } from "../backup/save.tsx";
import { Dialog, ErrorNote } from "../components/mod.ts";
import { EMERGENCY_PURPOSE, EmergencyButtons } from "../identities/emergency.tsx";
import { usePublishing } from "../identities/server.tsx";
import { ShareDialog } from "../identities/share.tsx";
import { edition } from "../lib/edition.ts";
import { useQuery } from "../lib/hooks.ts";
import { go, href } from "../lib/router.ts";
import { writeTo } from "../write/draft.ts";
import { Actions, Option, Step } from "./step.tsx";

export function KeepSafe({ identity }: { identity: string }): VNode {
  const kept = useQuery(standing, {}).data?.changed.includes(identity) === false;
  const [doubting, setDoubting] = useState(false);
  const goOn = (): void => go("welcome", "publish", identity);
  // Closing the dialog hands the focus back to the end of the page, so this comes after.
  const backUpFirst = (): void => (setDoubting(false), void requestAnimationFrame(() => scrollTo(0, 0)));
  return (
    <Step
      stage={2}
      title="Prepare for a bad day"
      about="No one can reset your password or recover your keys, so save a backup now."
    >
      <section class="welcome-box stack tight">
        <h2>Backup</h2>
        <p class="hint">{backupPurpose()}</p>
        <BackupButton identity={identity} primary={!kept} />
      </section>
      <EvictionWarning />
      <section class="welcome-box stack tight">
        <h2>Emergency certificate</h2>
        <p class="hint">{EMERGENCY_PURPOSE}</p>
        <EmergencyButtons identity={identity} />
      </section>
      <Actions>
        <span class="hint">Both are also under Identities.</span>
        <Button
          kind={kept ? "primary" : "quiet"}
          onClick={kept || edition.kind !== "web" ? goOn : () => setDoubting(true)}
        >
          {kept ? "Continue" : "Do this later"}
        </Button>
      </Actions>
      {doubting && !kept && (
        <Dialog
          title="Go on without a checked backup?"
          onClose={() => setDoubting(false)}
        >
          <p>
            For all EBP knows, your keys are in this browser alone. If it clears its data, or you lose this
            device, nothing that was sealed to you can be opened again, unless you have recovery words.
          </p>
          <div class="row end">
            <Button onClick={goOn}>Go on without one</Button>
            <Button kind="primary" onClick={backUpFirst}>Back up first</Button>
          </div>
        </Dialog>
      )}
    </Step>
  );
}

export function Publish({ identity }: { identity: string }): VNode {
  const [{ fields, run }, action] = [usePublishing(identity), useAction()];
  async function submit(): Promise<void> {
    await run();
    go("welcome", "ready", identity);
  }
  return (
    <Step
      stage={3}
      title="Publish your identity?"
      about="This is optional. Without a key server, you send people your public identity yourself."
    >
      <Form onSubmit={() => action.run(submit)}>
        {fields}
        <ErrorNote error={action.error} />
        <div class="row end">
          <Button onClick={() => go("welcome", "ready", identity)}>Not now</Button>
          <Button submit kind="primary" busy={action.busy}>Publish</Button>
        </div>
      </Form>
    </Step>
  );
}

/** A `restored` identity has skipped the step that warns of the browser's storage. */
export function Ready(
  { own: { name, fingerprint = "" }, restored }: { own: OwnIdentity; restored?: boolean },
): VNode {
  const [sharing, setSharing] = useState(false);
  return (
    <Step title="You are ready" about="This is your fingerprint. No other identity has it.">
      <p class="welcome-box">
        <Fingerprint value={fingerprint} />
      </p>
      {restored && <EvictionWarning />}
      <div class="stack tight">
        <Option
          primary
          icon="write"
          title="Write an encrypted message"
          onClick={() => writeTo(fingerprint)}
        >
          Try it out with one to yourself.
        </Option>
        <Option icon="contacts" title="Add a contact" onClick={() => go("contacts")}>
          So that you can write to them.
        </Option>
        <Option icon="send" title="Share your public identity" onClick={() => setSharing(true)}>
          So that others can write to you.
        </Option>
      </div>
      <Button kind="quiet" href={href("identities")}>Go to my identity</Button>
      {sharing && <ShareDialog identity={name} onClose={() => setSharing(false)} />}
    </Step>
  );
}
