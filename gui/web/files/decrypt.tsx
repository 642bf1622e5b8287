import { signal } from "@preact/signals";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Checked } from "../../api/files.ts";
import { Button, ErrorNote, FileField, Form, PasswordField, TextArea } from "../components/mod.ts";
import { Judgement } from "../open/judgement.tsx";
import { Step } from "../open/step.tsx";
import { Decryption } from "./decryption.ts";
import { Again, FileLine, HeldLine, JobView } from "./parts.tsx";

function Waiting({ decryption }: { decryption: Decryption }): VNode {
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
      <ErrorNote error={error} />
      <div class="row">
        <Button
          submit
          kind={error && !needs ? "plain" : "primary"}
          icon={error && !needs ? undefined : "unlock"}
        >
          {error && !needs ? "Try again" : "Decrypt"}
        </Button>
      </div>
    </Form>
  );
}

export function DecryptionView(
  { decryption, onCancel }: { decryption: Decryption; onCancel: () => void },
): VNode {
  const result = (checked: Checked): VNode => (
    <>
      <Judgement
        judged={checked}
        anyway="Decrypt it anyway"
        onAllow={(allow) => decryption.run({ allow })}
        onAdded={() => decryption.run()}
      />
      {checked.file ? <HeldLine file={checked.file} /> : <FileLine file={decryption.file} />}
    </>
  );
  return (
    <JobView job={decryption.job} file={decryption.file} {...{ result, onCancel }}>
      <Waiting decryption={decryption} />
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
    <>
      <DecryptionView decryption={decryption} onCancel={() => chooseToDecrypt()} />
      {!decryption.job.state.value.progress && (
        <Again onClick={() => chooseToDecrypt()}>Choose another file</Again>
      )}
    </>
  );
}
