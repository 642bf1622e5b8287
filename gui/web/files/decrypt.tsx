import { signal } from "@preact/signals";
import type { ComponentChildren, VNode } from "preact";
import { useState } from "preact/hooks";
import type { ErrorCode } from "../../../core/mod.ts";
import type { Checked, IsMail } from "../../api/files.ts";
import { Button, Form, PasswordField, TextArea } from "../../ui/mod.ts";
import { FileField, FileLine, Step } from "../components/mod.ts";
import { Answer } from "../open/answer.tsx";
import { needsIdentity, OpenFailure } from "../open/failure.tsx";
import { type Choices, Judgement } from "../open/judgement.tsx";
import { Message } from "../open/message.tsx";
import { SavedMail } from "../open/saved-mail.tsx";
import { ProtectionRemarks } from "../sealing/notes.tsx";
import { Contents } from "./contents.tsx";
import { Decryption } from "./decryption.ts";
import { HeldLine, JobView } from "./parts.tsx";

/** Trying the same file again would end the same way. */
const FINAL: readonly ErrorCode[] = [
  "not-ebp",
  "cut-off",
  "damaged",
  "unsupported",
  "wrong-kind",
  "too-large",
];

interface Props {
  readonly decryption: Decryption;
  /** A further button, for when nothing is running. */
  readonly children?: ComponentChildren;
}

function Waiting({ decryption, children }: Props): VNode {
  const [typed, setTyped] = useState("");
  const [needs, { error }] = [decryption.held.value?.needs, decryption.job.state.value];
  const field = { required: true, value: typed, onChange: setTyped };
  return (
    <Form onSubmit={() => decryption.run(needs && { [needs]: typed })}>
      <FileLine file={decryption.file} />
      {needs === "passphrase" && (
        <PasswordField
          label="Passphrase"
          hint="The one that was chosen for this file."
          autofocus
          {...field}
        />
      )}
      {needs === "body" && (
        <TextArea
          label="The message it came with"
          hint="This attachment opens only together with its message. Paste that here, still encrypted."
          mono
          {...field}
        />
      )}
      <OpenFailure error={error} />
      <div class="row">
        {needs || !error
          ? <Button submit kind="primary" icon="unlock">Decrypt</Button>
          : !FINAL.includes(error.code) && !needsIdentity(error) && <Button submit>Try again</Button>}
        {children}
      </div>
    </Form>
  );
}

export function DecryptionView({ decryption, onCancel, children }: Props & { onCancel: () => void }): VNode {
  const choices: Choices = {
    sender: decryption.givenSender,
    onSender: (sender) => decryption.run({ sender }),
    onAdded: () => decryption.run(),
  };
  const result = (checked: Checked | IsMail): VNode => (
    <>
      {"mail" in checked
        ? <SavedMail file={decryption.file} passphrase={decryption.givenPassphrase} />
        : checked.message
        ? <Message message={checked.message} {...choices} />
        : (
          <>
            <Judgement
              judged={checked}
              anyway="Decrypt it anyway"
              onAllow={(allow) => decryption.run({ allow })}
              {...choices}
            />
            {checked.file ? <HeldLine file={checked.file} /> : <FileLine file={decryption.file} />}
            {checked.folder && <Contents {...checked.folder} />}
            {checked.protection && (
              <ul class="remarks hint">
                <ProtectionRemarks {...checked.protection} />
              </ul>
            )}
          </>
        )}
      {!("mail" in checked) && (
        <Answer
          passphrase={decryption.givenPassphrase}
          protection={(checked.message ?? checked).protection}
        />
      )}
      <div class="row">{children}</div>
    </>
  );
  return (
    <JobView job={decryption.job} file={decryption.file} {...{ result, onCancel }}>
      <Waiting decryption={decryption}>{children}</Waiting>
    </JobView>
  );
}

const current = signal<Decryption | undefined>(undefined);

function chooseToDecrypt(file?: File): void {
  current.peek()?.close();
  current.value = file && new Decryption(file);
}

export function Decrypt(): VNode {
  const decryption = current.value;
  if (!decryption) {
    return (
      <Step>
        <FileField label="File to decrypt" onChange={chooseToDecrypt} />
      </Step>
    );
  }
  return (
    <DecryptionView decryption={decryption} onCancel={() => chooseToDecrypt()}>
      <Button onClick={() => chooseToDecrypt()}>Choose another file</Button>
    </DecryptionView>
  );
}
