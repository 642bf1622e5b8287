import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { lock, unlockIdentity } from "../../api/session.ts";
import { Button, PasswordField, phrase, useAction } from "../../ui/mod.ts";
import { FormDialog, More } from "../components/mod.ts";
import { askToUnlock, call, type UnlockRequest } from "../lib/client.ts";
import { notify } from "../lib/notices.ts";
import { refreshStatus, status } from "../lib/status.ts";
import { usedPassphrase } from "../open/answer.tsx";

export function UnlockDialog({ request: { identity, settle } }: { request: UnlockRequest }): VNode {
  const [password, setPassword] = useState("");
  async function submit(): Promise<"stay"> {
    await call(unlockIdentity, { identity, password }, { unlock: false }).finally(() => setPassword(""));
    await refreshStatus();
    settle(true);
    return "stay";
  }
  return (
    <FormDialog
      title={phrase`Unlock ${identity}`}
      submit="Unlock"
      onSubmit={submit}
      onClose={() => settle(false)}
    >
      <PasswordField label="Password" required autofocus value={password} onChange={setPassword} />
      <More label="Lost it?">
        <p class="hint">
          No one can reset it. If you have recovery words, add the identity again from them. Otherwise revoke
          it with its emergency certificate, under Identities, and make a successor.
        </p>
      </More>
    </FormDialog>
  );
}

export function LockButton(): VNode | null {
  const [{ identities, current }, action] = [status.value, useAction()];
  async function lockNow(): Promise<void> {
    await call(lock, {});
    await refreshStatus();
    notify("Locked.");
  }
  if (identities.some(({ unlocked }) => unlocked) || (current === undefined && usedPassphrase.value)) {
    return (
      <span class="lock">
        <Button icon="unlock" onClick={() => action.run(lockNow)}>Lock</Button>
      </span>
    );
  }
  if (current === undefined) return null;
  return (
    <span class="lock">
      <Button icon="lock" onClick={() => void askToUnlock(current).catch(() => {})}>Unlock</Button>
    </span>
  );
}
