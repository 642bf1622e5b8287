/** Saving the backup of everything. */
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import * as api from "../../api/backup.ts";
import { Banner, Button, FileButton, LoneButton, PasswordField, Strong, useAction } from "../../ui/mod.ts";
import { Dialog, ErrorNote, FormDialog, ShareOut } from "../components/mod.ts";
import { call, download, upload } from "../lib/client.ts";
import { edition } from "../lib/edition.ts";
import { canShare } from "../lib/share.ts";
import { storeChanged } from "../lib/status.ts";
import { countText, plainWords } from "../lib/words.ts";

export function backupPurpose(): string {
  return edition.kind === "web"
    ? "One encrypted file with your keys and contacts. You need it if this browser clears its data or this device is lost, and to move to another."
    : "One encrypted file with your keys, contacts and mail accounts. If this device is lost, you need it to read what was encrypted to you.";
}

export function FileNotes({ notes }: { notes: readonly { path: string; reason: string }[] }): VNode {
  return (
    <>
      {notes.map(({ path, reason }) => (
        <p key={path} class="backup-note">
          <Strong>{path}</Strong>: {plainWords(reason)}
        </p>
      ))}
    </>
  );
}

type Made = api.MadeBackup & ({ url: string } | { text: string });

function Contents({ made }: { made: Made }): VNode {
  const { identities, damaged, leftOut } = made;
  const unchecked = identities.filter(({ name, checked }) =>
    !checked && !damaged.some(({ path }) => path === `${name}.identity.json`)
  );
  const held = new Intl.ListFormat("en-GB").format([
    countText(identities.length, "identity", "identities"),
    ...made.contacts > 0 ? [countText(made.contacts, "contact")] : [],
    ...made.mailAccounts > 0 ? [countText(made.mailAccounts, "mail account")] : [],
  ]);
  return (
    <>
      {"url" in made
        ? (
          <>
            <p class="backup-note">
              Your browser is saving <Strong>{made.fileName}</Strong>, with {held}.
            </p>
            <p class="muted">Find it among your downloads, and copy it to another device or a USB stick.</p>
          </>
        )
        : <p>It is ready, with {held}. Share it to a place of your own, such as your cloud drive.</p>}
      {damaged.length > 0 && (
        <Banner tone="bad" title="These are damaged here, and so in the backup too">
          <FileNotes notes={damaged} />
        </Banner>
      )}
      {leftOut.length > 0 && (
        <Banner tone={made.whole ? "info" : "warn"} title="These are left out">
          <FileNotes notes={leftOut} />
        </Banner>
      )}
      {unchecked.length > 0 && (
        <Banner tone="info" title="You will need other passwords too">
          <p>
            This password does not open <Strong>{unchecked.map(({ name }) => name).join(", ")}</Strong>, so
            {" "}
            {unchecked.length === 1 ? "that copy was" : "those copies were"} not checked.
          </p>
        </Banner>
      )}
    </>
  );
}

interface Props {
  /** Whose password protects it. */
  readonly identity: string;
  readonly primary?: boolean;
}

/** Neither a share sheet nor a download tells the web app whether anything arrived, so the user shows the copy. */
function Confirming({ made, onClose }: { made: Made; onClose: () => void }): VNode {
  const [stage, setStage] = useState<"ready" | "handed" | "seen">("text" in made ? "ready" : "handed");
  const action = useAction();
  const check = ([copy]: File[]): Promise<void> =>
    action.run(() => upload(api.confirm, {}, copy).then(() => setStage("seen")));
  if (stage === "seen") {
    return (
      <>
        <Banner tone="good" title="That copy is whole" />
        <LoneButton end kind="primary" onClick={onClose}>Done</LoneButton>
      </>
    );
  }
  return (
    <>
      {stage === "handed" && (
        <Banner tone="info" title="EBP cannot tell whether it arrived">
          <p>Choose the copy from where you put it. Until then, it does not count as a backup.</p>
        </Banner>
      )}
      <ErrorNote error={action.error} />
      <div class="row end">
        {"text" in made && (
          <ShareOut
            primary={stage === "ready"}
            name={made.fileName}
            text={made.text}
            onHanded={() => setStage("handed")}
          />
        )}
        {stage === "handed" && (
          <FileButton kind="primary" label="The copy" onFiles={check}>Check the copy…</FileButton>
        )}
      </div>
    </>
  );
}

function BackupDialog(
  { identity, shared, onClose }: Props & { shared: boolean; onClose: () => void },
): VNode {
  const [[password, setPassword], [made, setMade]] = [useState(""), useState<Made>()];
  const toConfirm = shared || edition.kind === "web";
  async function submit(): Promise<"stay"> {
    const input = { identity, password };
    const backup = await (shared ? call(api.makeText, input) : call(api.make, { ...input, toConfirm }))
      .finally(() => setPassword(""));
    if ("url" in backup) await download(backup.url);
    setMade(backup);
    return "stay";
  }
  if (made) {
    return (
      <Dialog
        title={made.whole ? "Keep it away from this device" : "This backup is not whole"}
        onClose={onClose}
      >
        <Contents made={made} />
        {toConfirm
          ? <Confirming made={made} onClose={onClose} />
          : <LoneButton end kind="primary" onClick={onClose}>Done</LoneButton>}
      </Dialog>
    );
  }
  return (
    <FormDialog
      title={shared ? "Share a backup" : "Save a backup"}
      submit={shared ? "Continue" : "Save"}
      onSubmit={submit}
      onClose={onClose}
    >
      <p class="muted">
        It is encrypted with the password of{" "}
        <Strong>{identity}</Strong>, and keeps that password even if you change yours later.
      </p>
      <PasswordField label="Password" required autofocus value={password} onChange={setPassword} />
    </FormDialog>
  );
}

export function BackupButton(props: Props): VNode {
  const [way, setWay] = useState<"save" | "share">();
  const close = (): void => (setWay(undefined), void storeChanged());
  return (
    <div class="row">
      <Button kind={props.primary ? "primary" : "plain"} icon="download" onClick={() => setWay("save")}>
        Save a backup
      </Button>
      {canShare() && <Button icon="share" onClick={() => setWay("share")}>Share a backup</Button>}
      {way && <BackupDialog {...props} shared={way === "share"} onClose={close} />}
    </div>
  );
}
