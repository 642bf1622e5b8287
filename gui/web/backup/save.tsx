/** Saving the backup of everything. */
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import * as api from "../../api/backup.ts";
import { Banner, Button, LoneButton, PasswordField, Strong } from "../../ui/mod.ts";
import { Dialog, FormDialog } from "../components/mod.ts";
import { call, download } from "../lib/client.ts";
import { countText, plainWords } from "../lib/words.ts";

export const BACKUP_PURPOSE =
  "One encrypted file with your keys, contacts and mail accounts. If this computer is lost, you need it to read what was encrypted to you.";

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

function Made({ made }: { made: api.MadeBackup }): VNode {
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
      <p class="backup-note">
        Your browser is saving <Strong>{made.fileName}</Strong>, with {held}.
      </p>
      <p class="muted">Find it among your downloads, and copy it to a USB stick or another computer.</p>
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
  readonly onSaved?: () => void;
}

function BackupDialog({ identity, onSaved, onClose }: Props & { onClose: () => void }): VNode {
  const [[password, setPassword], [made, setMade]] = [useState(""), useState<api.MadeBackup>()];
  async function submit(): Promise<"stay"> {
    const backup = await call(api.make, { identity, password }).finally(() => setPassword(""));
    await download(backup.url);
    setMade(backup);
    onSaved?.();
    return "stay";
  }
  if (made) {
    return (
      <Dialog
        title={made.whole ? "Keep it away from this computer" : "This backup is not whole"}
        onClose={onClose}
      >
        <Made made={made} />
        <LoneButton end kind="primary" onClick={onClose}>Done</LoneButton>
      </Dialog>
    );
  }
  return (
    <FormDialog title="Save a backup" submit="Save" onSubmit={submit} onClose={onClose}>
      <p class="muted">
        It is encrypted with the password of{" "}
        <Strong>{identity}</Strong>, and keeps that password even if you change yours later.
      </p>
      <PasswordField label="Password" required autofocus value={password} onChange={setPassword} />
    </FormDialog>
  );
}

export function BackupButton(props: Props): VNode {
  const [open, setOpen] = useState(false);
  return (
    <div class="row">
      <Button kind={props.primary ? "primary" : "plain"} icon="download" onClick={() => setOpen(true)}>
        Save a backup
      </Button>
      {open && <BackupDialog {...props} onClose={() => setOpen(false)} />}
    </div>
  );
}
