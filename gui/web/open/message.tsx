/** A message with its verdict, and the states that can come before it. */
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { ErrorInfo } from "../../../core/mod.ts";
import { LIMITS, tooLarge } from "../../../core/base/mod.ts";
import { decodeDocument, fromUtf8, markedUtf16 } from "../../../core/text/mod.ts";
import type { OpenedText } from "../../api/messages.ts";
import {
  Button,
  FileButton,
  Form,
  Icon,
  Lines,
  LoneButton,
  PasswordField,
  saveFile,
  Strong,
  TextArea,
  useAction,
} from "../../ui/mod.ts";
import { DropArea, Empty, ErrorNote } from "../components/mod.ts";
import { askToUnlock } from "../lib/client.ts";
import { copyText, readBytes } from "../lib/save.ts";
import { countText } from "../lib/words.ts";
import { ProtectionRemarks } from "../sealing/notes.tsx";
import { writeTo } from "../write/draft.ts";
import { Names } from "../write/recipients.tsx";
import { type Choices, Judgement } from "./judgement.tsx";

/** Declining leaves things as they are. */
export const unlock = (identity: string): Promise<void> => askToUnlock(identity).catch(() => {});

export function Locked({ identity, named }: { identity: string; named: boolean }): VNode {
  return (
    <Empty icon="lock" title="Unlock to read this">
      <p>
        {named ? "It is encrypted for" : "It is sealed and names no reader, but may be for"} your identity
        {" "}
        <Strong>{identity}</Strong>.
      </p>
      <LoneButton kind="primary" onClick={() => unlock(identity)}>Unlock and read</LoneButton>
    </Empty>
  );
}

export function PassphraseForm(
  { failure, onPassphrase }: { failure?: ErrorInfo; onPassphrase: (passphrase: string) => void },
): VNode {
  const [typed, setTyped] = useState("");
  // Each answer brings a failure of its own, so the wait is over once that has changed.
  const [waiting, setWaiting] = useState<{ since?: ErrorInfo }>();
  const busy = !!waiting && waiting.since === failure;
  return (
    <Form onSubmit={() => (setWaiting({ since: failure }), onPassphrase(typed))}>
      <PasswordField
        label="Passphrase"
        hint="The one that its sender chose."
        required
        autofocus
        value={typed}
        onChange={setTyped}
      />
      <ErrorNote error={busy ? undefined : failure} />
      <LoneButton submit kind="primary" icon="unlock" busy={busy}>Open it</LoneButton>
    </Form>
  );
}

/** A text box would change the line ends, so a file's text does not go through one. */
async function exactText(file: File): Promise<string> {
  if (file.size > 2 * LIMITS.messageBytes) throw tooLarge("the text", LIMITS.messageBytes);
  const bytes = await readBytes(file);
  return markedUtf16(bytes) ? decodeDocument(bytes) : fromUtf8(bytes, "the file");
}

export function SignedTextForm({ onText }: { onText: (text: string) => void }): VNode {
  const [[typed, setTyped], action] = [useState(""), useAction()];
  const onFiles = ([file]: File[]): Promise<void> => action.run(async () => onText(await exactText(file)));
  return (
    <DropArea onFiles={onFiles}>
      <Form onSubmit={() => onText(typed)}>
        <TextArea
          label="The text that was signed"
          hint="It must be exactly the same."
          value={typed}
          onChange={setTyped}
        />
        <ErrorNote error={action.error} />
        <div class="row">
          <Button submit kind="primary">Check</Button>
          <FileButton label="File with the text" onFiles={onFiles}>Choose a file…</FileButton>
        </div>
      </Form>
    </DropArea>
  );
}

function remarks({ quoted, outside, skipped, trimmed, attachments }: OpenedText): string[] {
  return [
    quoted && "This was quoted, so whoever passed it on may not be its author.",
    outside && "The text around it is not protected, and is not shown.",
    skipped > 0 && `${countText(skipped, "further block was", "further blocks were")} not opened.`,
    trimmed && "The signature covers this text without the space around it.",
    attachments > 0 && `It came with ${countText(attachments, "attachment")}, to be opened separately.`,
  ].filter((remark) => remark !== false);
}

function Readers({ verdict, protection, recipients }: OpenedText): VNode {
  if (!protection) return <span>Not encrypted: anyone who has it can read it.</span>;
  const [how, { openedBy }] = [verdict.signer ? "Encrypted and signed" : "Encrypted", protection];
  if (openedBy === undefined) return <span>{how} for anyone with the passphrase.</span>;
  const whom = recipients.length > 0 ? <Names people={recipients} /> : (
    <>
      your identity <Strong>{openedBy}</Strong>
    </>
  );
  return <span>{how} for {whom}.</span>;
}

export function Message({ message, ...choices }: Choices & { message: OpenedText }): VNode {
  const { text, verdict, protection, addresses } = message;
  return (
    <>
      <Judgement judged={message} anyway="Read it anyway" {...choices} />
      {text !== undefined && (
        <>
          <section class="message" aria-label="The message">
            {text ? <Lines>{text}</Lines> : <p class="muted">The message is empty.</p>}
          </section>
          <ul class="remarks hint">
            <li>
              <Icon name={protection ? "lock" : "eye"} />
              <Readers {...message} />
            </li>
            {protection && <ProtectionRemarks {...protection} />}
            {remarks(message).map((remark) => (
              <li key={remark}>
                <Icon name="info" />
                {remark}
              </li>
            ))}
          </ul>
          <div class="row">
            {verdict.status === "good" && addresses && (
              <Button
                icon="reply"
                onClick={() => writeTo(verdict.signer!)}
              >
                Reply
              </Button>
            )}
            <Button icon="copy" onClick={() => copyText(text)}>Copy text</Button>
            <Button icon="download" onClick={() => saveFile("message.txt", text)}>Save text</Button>
          </div>
        </>
      )}
    </>
  );
}
