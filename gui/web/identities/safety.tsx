/** Looking after an identity: its copies, its password and its date. */
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { changePassword, setExpiry } from "../../api/identities.ts";
import { Button, PasswordField } from "../../ui/mod.ts";
import { BackupCard } from "../backup/reminder.tsx";
import { Card, Item } from "../components/mod.ts";
import { call } from "../lib/client.ts";
import { dateText } from "../lib/words.ts";
import { EMERGENCY_PURPOSE, EmergencyButtons } from "./emergency.tsx";
import { useNewPassword, useWhen } from "./fields.tsx";
import { HybridItem } from "./hybrid.tsx";
import { ChangeDialog, useOwn, usePush } from "./own.tsx";
import { RetireCard } from "./retire.tsx";

export function ExpiryDialog(): VNode {
  const [{ identity }, { push, field }, { when, fields }] = [useOwn(), usePush(), useWhen("Expires", "2y")];
  return (
    <ChangeDialog
      title="Set the expiry"
      submit="Save"
      done="Expiry saved."
      onSubmit={() => call(setExpiry, { identity, when, push })}
    >
      <p class="muted">
        After that date, others cannot encrypt to this identity and its signatures show as expired. You can
        always decrypt, and can extend the date even once it has passed.
      </p>
      {fields}
      {field}
    </ChangeDialog>
  );
}

function PasswordDialog(): VNode {
  const [{ identity }, [password, setPassword], next] = [useOwn(), useState(""), useNewPassword()];
  return (
    <ChangeDialog
      title="Change the password"
      submit="Change password"
      done="Password changed."
      onSubmit={() => call(changePassword, { identity, password, newPassword: next.read() })}
    >
      <PasswordField label="Current password" required value={password} onChange={setPassword} />
      {next.fields}
      <p class="hint">Backups that you have made keep the old password.</p>
    </ChangeDialog>
  );
}

export function Safety(): VNode {
  const { identity, profile: { status, expires }, show } = useOwn();
  const revoked = status === "revoked";
  return (
    <>
      <BackupCard identity={identity} />
      {!revoked && (
        <Card title="Emergency certificate" about={EMERGENCY_PURPOSE}>
          <EmergencyButtons identity={identity} />
        </Card>
      )}
      <Card title="Upkeep">
        <ul class="items">
          <Item title="Password" about="It protects the keys on this device.">
            <Button onClick={() => show(<PasswordDialog />)}>Change password…</Button>
          </Item>
          {!revoked && (
            <Item
              title="Expiry"
              about={expires === undefined
                ? "It never expires."
                : `It ${status === "expired" ? "expired" : "expires"} on ${dateText(expires)}.`}
            >
              <Button onClick={() => show(<ExpiryDialog />)}>Set expiry…</Button>
            </Item>
          )}
          {!revoked && <HybridItem />}
        </ul>
      </Card>
      <RetireCard />
    </>
  );
}
