/** The ends of an identity: replaced, revoked or removed. */
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { remove, revoke, revokeByCertificate, rotate, type Rotated } from "../../api/identities.ts";
import {
  Banner,
  Button,
  Checkbox,
  Choice,
  Fingerprint,
  LoneButton,
  PasswordField,
  phrase,
  TextArea,
  TextField,
} from "../../ui/mod.ts";
import { Card, Dialog, FileField, FormDialog, Item, More } from "../components/mod.ts";
import { call } from "../lib/client.ts";
import { edition } from "../lib/edition.ts";
import { notify } from "../lib/notices.ts";
import { go, route } from "../lib/router.ts";
import { readText } from "../lib/save.ts";
import { storeChanged } from "../lib/status.ts";
import { EMERGENCY_PURPOSE, EmergencyButtons } from "./emergency.tsx";
import { LabelField, SigningField, useNewPassword } from "./fields.tsx";
import { ChangeDialog, useOwn, usePush } from "./own.tsx";
import { mailNews } from "./server.tsx";

function RotatedDialog({ name, fingerprint, hdPath, notice, mail }: Rotated): VNode {
  const { close } = useOwn();
  const leave = (): void => (close(), go("identities", name));
  return (
    <Dialog title={phrase`You now use ${name}`} onClose={leave}>
      <Fingerprint value={fingerprint} />
      <p class="muted">
        Share it with your contacts, and confirm this fingerprint to them: EBP never switches for them. It
        needs {hdPath ? "" : "its own backup and "}its own emergency certificate.
      </p>
      {hdPath && (
        <Banner tone="info" title="Your recovery words restore it">
          <p>
            Write its derivation path down beside them: <code>{hdPath}</code>
          </p>
        </Banner>
      )}
      {notice && (
        <Banner tone="warn" title="Your recovery words do not restore it">
          <p>Its keys are random, so only a backup can bring it back. Save one now.</p>
        </Banner>
      )}
      {mailNews(mail) && <Banner tone="info" icon="mail">{mailNews(mail)}</Banner>}
      <h3>Emergency certificate</h3>
      <p class="hint">{EMERGENCY_PURPOSE}</p>
      <EmergencyButtons identity={name} />
      <LoneButton end kind="primary" onClick={leave}>Done</LoneButton>
    </Dialog>
  );
}

export function RotateDialog(): VNode {
  const [{ identity, profile, show }, { push, field }, password] = [useOwn(), usePush(), useNewPassword()];
  const [revoked] = useState(profile.status === "revoked");
  const [name, setName] = useState("");
  const [signingType, setSigningType] = useState(profile.signingKeyType);
  // A revoked identity's password may be lost or stolen.
  const [fresh, setFresh] = useState(revoked);
  const [revoke, setRevoke] = useState(false);
  const [derived, setDerived] = useState(!!profile.hdPath);
  const [[mnemonic, setMnemonic], [passphrase, setPassphrase]] = [useState(""), useState("")];
  async function submit(): Promise<void> {
    const newPassword = fresh ? password.read() : undefined;
    // Without a name in the route, the page would follow the current identity and drop this dialog.
    if (route.peek().length < 2) go("identities", identity);
    const made = await call(rotate, {
      identity,
      name: name.trim() || undefined,
      newPassword,
      signingType,
      words: derived ? { mnemonic, passphrase } : undefined,
      revoke,
      push,
    });
    show(<RotatedDialog {...made} />);
  }
  return (
    <ChangeDialog
      title="Move to new keys"
      submit={revoke ? "Move and revoke" : "Make new keys"}
      danger={revoke}
      onSubmit={submit}
    >
      <p class="muted">
        This makes a successor with the same details, and switches to it. The old identity{" "}
        stays here, so you can still open what was encrypted to it.
      </p>
      {profile.hdPath && (
        <Checkbox
          label="Derive the new keys from my recovery words"
          hint="The words then restore the successor too. Turn this off if they may be stolen."
          value={derived}
          onChange={setDerived}
        />
      )}
      {derived && (
        <TextArea label="Recovery words" rows={3} required value={mnemonic} onChange={setMnemonic} />
      )}
      {profile.hdPath && !derived && (
        <Banner tone="warn" title="Your recovery words will not restore the successor">
          <p>Its keys will be random, so only a backup can bring it back.</p>
        </Banner>
      )}
      {!revoked && (
        <>
          <Checkbox
            label="Also revoke the old identity"
            hint="For keys that may be stolen. It cannot be undone, and all their signatures will show as revoked."
            value={revoke}
            onChange={setRevoke}
          />
          <Checkbox label="Give the successor a new password" value={fresh} onChange={setFresh} />
        </>
      )}
      {fresh && password.fields}
      {field}
      <More>
        {derived && (
          <PasswordField
            label="Passphrase"
            hint="Only if you added one to the words."
            value={passphrase}
            onChange={setPassphrase}
          />
        )}
        <LabelField value={name} onChange={setName} />
        <SigningField value={signingType} onChange={setSigningType} />
      </More>
    </ChangeDialog>
  );
}

function RevokeDialog(): VNode {
  const [{ identity }, { push, field }] = [useOwn(), usePush(true)];
  const [means, setMeans] = useState<"password" | "certificate">("password");
  const [[reason, setReason], [file, setFile], [sure, setSure]] = [
    useState(""),
    useState<File>(),
    useState(false),
  ];
  async function submit(): Promise<void> {
    if (means === "password") await call(revoke, { identity, reason: reason.trim() || undefined, push });
    else await call(revokeByCertificate, { identity, text: await readText(file!), push });
  }
  return (
    <ChangeDialog
      title={phrase`Revoke ${identity}?`}
      submit="Revoke for good"
      danger
      disabled={!sure || (means === "certificate" && !file)}
      done="Revoked."
      onSubmit={submit}
    >
      <p class="muted">
        Whoever hears of it can no longer encrypt to this identity, and sees all its signatures as revoked.
        You can still decrypt with it.
      </p>
      <Choice
        label="Revoke it with"
        options={[["password", "My password"], ["certificate", "Emergency certificate"]]}
        value={means}
        onChange={setMeans}
      />
      {means === "password"
        ? (
          <TextField
            label="Reason (optional)"
            hint="Everyone can read it."
            value={reason}
            onChange={setReason}
          />
        )
        : <FileField label="The certificate’s file" value={file} onChange={setFile} />}
      {field}
      <Checkbox label="I understand that this cannot be undone" value={sure} onChange={setSure} />
    </ChangeDialog>
  );
}

/** It also serves an identity whose file is damaged, and so has no page. */
export function RemoveDialog({ identity, onClose }: { identity: string; onClose: () => void }): VNode {
  const isWeb = edition.kind === "web";
  async function submit(): Promise<void> {
    await call(remove, { identity });
    await storeChanged();
    go("identities");
    notify("Identity removed.");
  }
  return (
    <FormDialog
      title={phrase`Remove ${identity} from this device?`}
      submit="Remove"
      danger
      onSubmit={submit}
      onClose={onClose}
    >
      <p class="muted">
        You will not be able to open what was encrypted to it{!isWeb && ", mail accounts included"}. Removing
        it does not revoke it, and tells no one.
      </p>
      <p class="hint">
        {isWeb
          ? "To bring it back, you need a backup or its recovery words. A locked copy stays in this browser until you clear the site’s data."
          : (
            <>
              Its file moves to <code>~/.ebp/backups</code>, from where you can restore it.
            </>
          )}
      </p>
    </FormDialog>
  );
}

function OwnRemoveDialog(): VNode {
  const { identity, close } = useOwn();
  return <RemoveDialog identity={identity} onClose={close} />;
}

export function RetireCard(): VNode {
  const { profile, show } = useOwn();
  return (
    <Card title="Retire this identity">
      <ul class="items">
        <Item title="Move to new keys" about="Make a successor, which your contacts are offered.">
          <Button onClick={() => show(<RotateDialog />)}>Rotate…</Button>
        </Item>
        {profile.status !== "revoked" && (
          <Item
            title="Revoke"
            about="Tell everyone to stop using it, as when its keys are stolen or its password is lost."
          >
            <Button onClick={() => show(<RevokeDialog />)}>Revoke…</Button>
          </Item>
        )}
        <Item title="Remove" about="Take it off this device.">
          <Button onClick={() => show(<OwnRemoveDialog />)}>Remove…</Button>
        </Item>
      </ul>
    </Card>
  );
}
