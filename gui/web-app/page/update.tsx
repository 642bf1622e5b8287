/** Announcing an update, and the card in Settings that says which version this is. */
import { signal } from "@preact/signals";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { Banner, Button, LoneButton, useAction } from "../../ui/mod.ts";
import { Card, ErrorNote, FormDialog } from "../../web/components/mod.ts";
import { notify } from "../../web/lib/notices.ts";
import { draft, startOver } from "../../web/write/draft.ts";
import { applyUpdate, BUILD, checkForUpdate, offline, update } from "./versions.ts";

const putOff = signal<ServiceWorker | undefined>(undefined);

function UpdateButton(): VNode {
  const [asking, setAsking] = useState(false);
  // Having agreed here, the user is not asked again by the browser.
  const apply = (): Promise<void> => applyUpdate(startOver);
  return (
    <>
      <Button kind="primary" onClick={() => setAsking(true)}>Update…</Button>
      {asking && (
        <FormDialog
          title="Update EBP"
          submit="Update and restart"
          onSubmit={apply}
          onClose={() => setAsking(false)}
        >
          {draft.value.text.trim() && <Banner tone="warn" title="The message in Write will be lost" />}
          <p>
            EBP restarts, locked. Your identities and contacts stay. Save any file or message that you still
            need first.
          </p>
        </FormDialog>
      )}
    </>
  );
}

export function UpdateNotice(): VNode | null {
  if (!update.value || update.value === putOff.value) return null;
  return (
    <aside class="update-notice" aria-label="Update">
      <p role="status">A new version of EBP is ready.</p>
      <Button kind="quiet" onClick={() => putOff.value = update.value}>Later</Button>
      <UpdateButton />
    </aside>
  );
}

const OFFLINE: Readonly<Record<typeof offline.value, string>> = {
  saving: "EBP is being saved in this browser, to work with no network.",
  ready: "EBP works here with no network. An update waits until you accept it.",
  failed: "EBP could not be saved in this browser, so it needs the network to start.",
  unsupported: "This browser, or its private mode, cannot save EBP, so it needs the network to start.",
};

export function VersionPanel(): VNode {
  const action = useAction();
  const check = (): Promise<void> =>
    action.run(async () => {
      await checkForUpdate();
      if (!update.peek()) notify("This is the version that the site offers.");
    });
  return (
    <Card title="This app" about={OFFLINE[offline.value]}>
      <p class="hint">
        Build <code>{BUILD}</code>, from{" "}
        {location.host}, which you trust with your keys: it supplies the code.{" "}
        <a href="LICENSES.txt" target="_blank" rel="noreferrer">Licences</a>
      </p>
      {update.value
        ? (
          <div class="row">
            <UpdateButton />
          </div>
        )
        : offline.value !== "unsupported" && (
          <LoneButton busy={action.busy} onClick={check}>Check for an update</LoneButton>
        )}
      <ErrorNote error={action.error} />
    </Card>
  );
}
