/** Revocations, hierarchy links and backups. Opening one changes nothing; each offers the step that would. */
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { FoundLink, FoundRevocation, Preview } from "../../../keyring/mod.ts";
import {
  Banner,
  Button,
  Checkbox,
  FingerprintLine,
  Form,
  LoneButton,
  PasswordField,
  phrase,
  saveFile,
  Text,
  TextField,
  useAction,
  Who,
} from "../../ui/mod.ts";
import { ErrorNote, FormDialog, Step, Terms } from "../components/mod.ts";
import { Reason } from "../contacts/person.tsx";
import { call } from "../lib/client.ts";
import { notify } from "../lib/notices.ts";
import { status, storeChanged } from "../lib/status.ts";
import * as contacts from "../../api/contacts.ts";
import * as identities from "../../api/identities.ts";

function RevokeDialog(
  { found, text, onClose }: { found: FoundRevocation; text: string; onClose: () => void },
): VNode {
  const { subject, state, target } = found;
  const [publish, setPublish] = useState(!!status.value.server);
  async function submit(): Promise<void> {
    if (state === "new") await call(contacts.takeRevocation, { text }).then(storeChanged);
    if (publish) await call(contacts.publishCertificate, { text });
    notify(publish ? "The key server has the revocation." : "The revocation is recorded.");
  }
  return (
    <FormDialog
      title={state === "new" ? "Revoke for good?" : "Publish this revocation?"}
      submit={state === "new" ? "Revoke" : "Publish"}
      danger
      onSubmit={submit}
      onClose={onClose}
    >
      <p>
        {target === undefined
          ? phrase`Whoever learns of it stops encrypting for ${(
            <Who
              {...subject}
            />
          )} and trusting its signatures.`
          : phrase`Whoever learns of it drops this detail of ${<Who {...subject} />}.`} This cannot be undone.
      </p>
      {state === "new" && status.value.server && (
        <Checkbox label="Tell the key server, too" value={publish} onChange={setPublish} />
      )}
    </FormDialog>
  );
}

export function Revocation({ found, text }: { found: FoundRevocation; text: string }): VNode {
  const { subject, state, own, target, reason } = found;
  const [[asking, setAsking], action] = [useState(false), useAction()];
  const what = target === undefined ? <Who {...subject} /> : (
    <>
      the detail{" "}
      <q>
        <Text>{target}</Text>
      </q>{" "}
      of <Who {...subject} />
    </>
  );
  const record = (): Promise<void> =>
    action.run(() => call(contacts.takeRevocation, { text }).then(storeChanged));
  return (
    <>
      <Step key={state}>
        <Banner
          tone={state === "recorded" ? "info" : "warn"}
          title={state === "recorded"
            ? <>The revocation of {what} is recorded</>
            : <>This can revoke {what}</>}
        >
          <p>
            {state === "recorded"
              ? "It stays on record for good."
              : state === "unchecked"
              ? "That identity is not among your contacts, so the certificate cannot be checked here."
              : own
              ? "It is genuine, and is for your own identity. Nothing has changed: keep it safe, and use it only if your keys are lost or stolen."
              : "It is genuine: it was signed with their key. Record it, so that EBP stops relying on what it revokes."}
          </p>
          <Reason reason={reason} />
          <FingerprintLine value={subject.fingerprint} />
        </Banner>
      </Step>
      <ErrorNote error={action.error} />
      {(state === "new" || status.value.server) && (
        <div class="row">
          {state === "new" && !own
            ? <Button kind="primary" busy={action.busy} onClick={record}>Record the revocation</Button>
            : (
              <Button onClick={() => setAsking(true)}>
                {state === "new" ? "Revoke it now…" : "Publish on the key server…"}
              </Button>
            )}
        </div>
      )}
      {asking && <RevokeDialog {...{ found, text }} onClose={() => setAsking(false)} />}
    </>
  );
}

export function Link(
  { found: { terms, awaits, recorded }, text }: { found: FoundLink; text: string },
): VNode {
  const [[reply, setReply], action] = [useState<string>(), useAction()];
  const take = (): Promise<void> =>
    action.run(async () => {
      if (!awaits) await call(contacts.importText, { text });
      else setReply((await call(identities.accept, { identity: awaits.name!, proposal: { text } })).file);
      await storeChanged();
    });
  return (
    <>
      <p>
        A link makes one identity part of another: whoever trusts the master also trusts what the child signs.
      </p>
      <Terms {...terms} />
      {recorded && (
        <Step>
          <Banner tone="good" title="This link is recorded">
            <p>
              Both sides have signed it.{reply && " Send the finished certificate back to the other side."}
            </p>
          </Banner>
        </Step>
      )}
      {!recorded && awaits && (
        <Banner
          tone={awaits.own ? "warn" : "info"}
          title={
            <>
              A proposal for {awaits.own && "your identity "}
              <Who {...awaits} /> to accept
            </>
          }
        >
          <p>
            {!awaits.own
              ? "Send it to them."
              : awaits.fingerprint === terms.master.fingerprint
              ? "If you accept, the child can sign in your name. Compare its fingerprint with its owner first."
              : "If you accept, your signatures count as the master’s. Compare its fingerprint with its owner first."}
          </p>
        </Banner>
      )}
      <ErrorNote error={action.error} />
      {reply && (
        <LoneButton kind="primary" icon="download" onClick={() => saveFile("link.json", reply)}>
          Save the certificate
        </LoneButton>
      )}
      {!recorded && (!awaits || awaits.own) && (
        <LoneButton kind="primary" busy={action.busy} onClick={take}>
          {awaits ? "Accept and sign" : "Check and record it"}
        </LoneButton>
      )}
    </>
  );
}

export function Backup(
  { identity, text, fileName }: { identity: Preview; text: string; fileName?: string },
): VNode {
  const [[password, setPassword], [name, setName], action] = [useState(""), useState(""), useAction()];
  async function restore(): Promise<void> {
    await call(identities.restore, { text, password, name: name.trim() || undefined, fileName });
    await storeChanged();
    notify("Restored.");
  }
  const isHere = identity.held === "own";
  return (
    <Step key={identity.held}>
      <Banner
        tone={isHere ? "info" : "warn"}
        icon="key"
        title={isHere
          ? phrase`This identity is on this device, as ${<Who {...identity} />}`
          : "It holds secret keys"}
      >
        <p>Only its password protects it. Keep it safe, and never send it to anyone.</p>
        <FingerprintLine value={identity.fingerprint} />
      </Banner>
      {!isHere && (
        <Form onSubmit={() => action.run(restore)}>
          <div class="columns">
            <PasswordField label="The backup’s password" required value={password} onChange={setPassword} />
            <TextField
              label="Name (optional)"
              placeholder="As in the backup"
              value={name}
              onChange={setName}
            />
          </div>
          <ErrorNote error={action.error} />
          <LoneButton submit kind="primary" busy={action.busy}>Restore it here</LoneButton>
        </Form>
      )}
    </Step>
  );
}
