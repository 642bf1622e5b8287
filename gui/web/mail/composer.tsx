/** Writing a message. */
import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { EbpError } from "../../../core/mod.ts";
import { checkCount, printable } from "../../../core/internal/mod.ts";
import type { AccountView } from "../../../email/client/mod.ts";
import {
  checkAttachmentSize,
  type Draft,
  MAIL_LIMITS,
  type Recipient,
  type SendOptions,
} from "../../../email/client/shapes/mod.ts";
import * as api from "../../api/mail.ts";
import {
  Banner,
  Busy,
  Button,
  Chip,
  Choice,
  DropArea,
  ErrorNote,
  FileButton,
  FormDialog,
  Select,
  Text,
  TextArea,
  TextField,
} from "../components/mod.ts";
import { call, upload } from "../lib/client.ts";
import { useAction, useQuery } from "../lib/hooks.ts";
import { notify } from "../lib/notices.ts";
import { go } from "../lib/router.ts";
import { currentIdentity } from "../lib/status.ts";
import { sizeText } from "../lib/words.ts";
import { loadDraft, useEditor } from "./draft.ts";
import { reportOutcome } from "./local.tsx";
import { everyone, KeyList, RecipientField, useKeys } from "./recipients.tsx";
import { ScheduleDialog } from "./schedule.tsx";
import { mailChanged, takePulse } from "./state.ts";

const MODES = [["encrypted", "Encrypted"], ["signed", "Signed only"], ["plain", "Plain"]] as const;
const SEND = { encrypted: "Send encrypted", signed: "Send signed only", plain: "Send unprotected" };
const SAVING = { new: "", unsaved: "Saving…", saved: "Draft saved" };

export function Composer({ id, accounts }: { id: string; accounts: readonly AccountView[] }): VNode {
  const [draft, setDraft] = useState<Draft>();
  const action = useAction();
  const load = (): void => void action.run(async () => setDraft(await loadDraft(id)));
  useEffect(load, []);
  if (draft) return <Sheet initial={draft} accounts={accounts} />;
  if (action.busy) return <Busy />;
  return (
    <div class="stack">
      <ErrorNote error={action.error} onRetry={load} />
      <div class="row">
        <Button onClick={() => go("mail")}>Back to the inbox</Button>
      </div>
    </div>
  );
}

function Sheet({ initial, accounts }: { initial: Draft; accounts: readonly AccountView[] }): VNode {
  const editor = useEditor(initial);
  const { draft } = editor;
  const keys = useKeys(draft);
  const known = useQuery(api.listAddresses, {}).data ?? [];
  const [copies, setCopies] = useState(draft.cc.length + draft.bcc.length > 0);
  const [dialog, setDialog] = useState<"schedule" | "discard" | { disclosing: SendOptions }>();
  const [sending, attaching] = [useAction(), useAction()];
  const isEncrypted = draft.mode === "encrypted";
  const lacking = isEncrypted ? everyone(draft).filter(({ address }) => keys.get(address)?.problem) : [];
  const isLookingUp = isEncrypted && everyone(draft).some(({ address }) => !keys.has(address));
  const isBlocked = lacking.length > 0 || isLookingUp || attaching.busy;
  const signer = (
    <strong>
      <Text>{currentIdentity.value?.name ?? ""}</Text>
    </strong>
  );

  useEffect(() => {
    if (!accounts.some(({ id }) => id === draft.account)) editor.change({ account: accounts[0].id });
  }, []);

  async function send(options: SendOptions): Promise<"stay" | void> {
    // The backend refuses to encrypt to any other key than the one that was shown.
    const shown = (list: Recipient[]): Recipient[] =>
      list.map((each) => ({ ...each, fingerprint: keys.get(each.address)?.key?.fingerprint }));
    try {
      const outcome = await editor.finish((all) =>
        call(api.sendDraft, {
          draft: { ...all, to: shown(all.to), cc: shown(all.cc), bcc: shown(all.bcc) },
          options,
        })
      );
      await takePulse();
      go("mail", ...reportOutcome(outcome) ? [] : ["outbox"]);
    } catch (error) {
      if (!(error instanceof EbpError) || error.code !== "needs-force") throw error;
      setDialog({ disclosing: options });
      return "stay";
    }
  }

  const attach = (files: File[]): Promise<void> =>
    attaching.run(async () => {
      checkCount("attachments", draft.files.length + files.length, MAIL_LIMITS.attachments);
      checkAttachmentSize([...draft.files, ...files].reduce((sum, { size }) => sum + size, 0));
      for (const file of files) {
        const stored = await upload(
          api.attachFile,
          { draft: draft.id, name: file.name, type: file.type },
          file,
        );
        editor.change({ files: [...editor.draft.files, stored] });
      }
    });

  async function discard(): Promise<void> {
    await editor.finish(({ id }) => call(api.discardDraft, { id }));
    notify("Draft discarded.");
    go("mail");
    mailChanged();
  }

  const field = (name: "to" | "cc" | "bcc", label: string): VNode => (
    <RecipientField
      {...{ label, known }}
      value={draft[name]}
      keys={isEncrypted ? keys : undefined}
      onChange={(value) => editor.change({ [name]: value })}
    />
  );
  const closeDialog = (): void => setDialog(undefined);

  return (
    <DropArea onFiles={attach}>
      <div class="stack mail-compose">
        <header class="heading">
          <h2>{draft.inReplyTo ? "Reply" : "New message"}</h2>
          <div class="row">
            <span class="hint" role="status">{editor.error ? "Not saved" : SAVING[editor.state]}</span>
            {!copies && <Button kind="quiet" small onClick={() => setCopies(true)}>Cc, Bcc</Button>}
            <Button
              kind="quiet"
              small
              icon="close"
              label="Close, and keep the draft"
              onClick={() => go("mail")}
            />
          </div>
        </header>
        {accounts.length > 1 && (
          <Select
            label="From"
            value={draft.account}
            options={accounts.map(({ id, settings }) => [id, printable(settings!.address)])}
            onChange={(account) => editor.change({ account })}
          />
        )}
        {field("to", "To")}
        {copies && <div class="columns">{field("cc", "Cc")}{field("bcc", "Bcc")}</div>}
        {isEncrypted && <KeyList draft={draft} keys={keys} />}
        <TextField
          label="Subject"
          hint={isEncrypted &&
            "The subject and the addresses are not encrypted. Keep secrets in the message."}
          value={draft.subject}
          onChange={(subject) =>
            editor.change({ subject: subject.replace(/\p{Cc}/gu, " ").slice(0, MAIL_LIMITS.subject) })}
        />
        <TextArea
          label="Message"
          hideLabel
          placeholder="Your message"
          rows={9}
          value={draft.text}
          onChange={(text) => editor.change({ text })}
        />
        <div class="row">
          <FileButton label="Files to attach" multiple disabled={attaching.busy} onFiles={attach}>
            {attaching.busy ? "Attaching…" : "Attach files"}
          </FileButton>
          {draft.files.map((file) => (
            <Chip
              key={file.id}
              icon="paperclip"
              label={file.name}
              onRemove={() => editor.change({ files: draft.files.filter(({ id }) => id !== file.id) })}
            >
              <span class="hint">{sizeText(file.size)}</span>
            </Chip>
          ))}
        </div>
        <Choice
          label="Protection"
          hideLabel
          value={draft.mode}
          options={MODES}
          onChange={(mode) => editor.change({ mode })}
          hint={isEncrypted && (
            <>Signed as {signer}. Only you and the recipients can read the message and its attachments.</>
          )}
        />
        {lacking.length > 0 && (
          <Banner tone="warn" title="This cannot be encrypted for everyone">
            <p>
              There is no key for{" "}
              <Text>{lacking.map(({ address }) => address).join(", ")}</Text>. Add their identity under
              Contacts, remove them, or choose “Signed only” or “Plain”.
            </p>
          </Banner>
        )}
        {!isEncrypted && (
          <Banner tone="warn" icon="unlock" title="This will not be encrypted">
            <p>
              Every mail server on the way can read it.{" "}
              {draft.mode === "signed" && (
                <>The text is signed as {signer}{draft.files.length > 0 && "; the attachments are not"}.</>
              )}
            </p>
          </Banner>
        )}
        <ErrorNote error={sending.error ?? attaching.error ?? editor.error} />
        <div class="mail-tools">
          <Button
            kind="primary"
            icon="send"
            busy={sending.busy}
            disabled={isBlocked}
            onClick={() => sending.run(() => send({}))}
          >
            {SEND[draft.mode]}
          </Button>
          <Button icon="clock" disabled={isBlocked || sending.busy} onClick={() => setDialog("schedule")}>
            Later…
          </Button>
          <span class="mail-tools-end">
            <Button
              kind="quiet"
              icon="trash"
              label="Discard the draft"
              onClick={() => editor.state === "new" ? go("mail") : setDialog("discard")}
            />
          </span>
        </div>
      </div>
      {dialog === "schedule" && (
        <ScheduleDialog isEncrypted={isEncrypted} onSubmit={send} onClose={closeDialog} />
      )}
      {dialog === "discard" && (
        <FormDialog
          title="Discard this draft?"
          submit="Discard"
          danger
          onSubmit={discard}
          onClose={closeDialog}
        >
          <p>Its text and attachments are deleted.</p>
        </FormDialog>
      )}
      {typeof dialog === "object" && (
        <FormDialog
          title="Send this without encryption?"
          submit="Send unencrypted"
          danger
          onSubmit={() => send({ ...dialog.disclosing, disclose: true })}
          onClose={closeDialog}
        >
          <p>
            The message that you are answering or forwarding was encrypted. Whatever you quote from it will be
            readable on the way.
          </p>
        </FormDialog>
      )}
    </DropArea>
  );
}
