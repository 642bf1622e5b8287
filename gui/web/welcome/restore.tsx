/** Bringing an identity back. */
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { SigningType } from "../../../core/mod.ts";
import { formatHdPath } from "../../../core/internal/mod.ts";
import type { Discovered } from "../../../keyring/mod.ts";
import { create, discover, type Made, publish, restore } from "../../api/identities.ts";
import {
  Banner,
  Button,
  ErrorNote,
  FileField,
  Fingerprint,
  Form,
  More,
  PasswordField,
  Text,
  TextArea,
  TextField,
} from "../components/mod.ts";
import { LabelField, SigningField, useNewPassword } from "../identities/fields.tsx";
import { call } from "../lib/client.ts";
import { errorInfo, useAction } from "../lib/hooks.ts";
import { notify } from "../lib/notices.ts";
import { href, moveOn } from "../lib/router.ts";
import { readText } from "../lib/save.ts";
import { status, storeChanged } from "../lib/status.ts";
import { plainWords } from "../lib/words.ts";
import { Actions, Step } from "./step.tsx";

async function restored({ name }: Made): Promise<void> {
  await storeChanged();
  notify("Identity restored.");
  moveOn("welcome", "ready", name);
}

export function FromBackup(): VNode {
  const [action, [file, setFile]] = [useAction(), useState<File>()];
  const [[password, setPassword], [name, setName]] = [useState(""), useState("")];
  async function submit(): Promise<void> {
    const text = await readText(file!);
    await restored(await call(restore, { text, password, name: name.trim() || undefined }));
  }
  return (
    <Step
      title="Restore from a backup"
      about="Choose a backup that EBP saved, or an identity file from another computer’s .ebp folder."
    >
      <Form onSubmit={() => action.run(submit)}>
        <FileField label="Backup file" value={file} onChange={setFile} />
        <PasswordField
          label="Its password"
          hint="The one that the identity had when the file was saved."
          required
          value={password}
          onChange={setPassword}
        />
        {status.value.identities.length > 0 || name || action.error?.code === "invalid-argument"
          ? <LabelField value={name} onChange={setName} />
          : null}
        <ErrorNote error={action.error} />
        <Actions>
          <Button kind="quiet" href={href("welcome")}>Back</Button>
          <Button submit kind="primary" busy={action.busy} disabled={!file}>Restore</Button>
        </Actions>
      </Form>
    </Step>
  );
}

function Found({ found }: { found: readonly Discovered[] }): VNode {
  return (
    <Banner tone="info" title="These words lead to identities that are in use">
      {found.map(({ hdPath, fingerprint, local }) => (
        <p key={hdPath}>
          <code>{hdPath}</code> is <Fingerprint short value={fingerprint} />,{" "}
          {local === undefined ? "on the key server" : (
            <>
              already here as <Text>{local}</Text>
            </>
          )}.
        </p>
      ))}
    </Banner>
  );
}

export function FromWords(): VNode {
  const [action, password] = [useAction(), useNewPassword()];
  const [[mnemonic, setMnemonic], [passphrase, setPassphrase]] = [useState(""), useState("")];
  const [[name, setName], [path, setPath]] = [useState(""), useState("")];
  const [signingType, setSigningType] = useState<SigningType>("dilithium");
  const [found, setFound] = useState<readonly Discovered[]>();
  const usual = formatHdPath({ profile: signingType, account: 0, change: "external", index: 0 });

  async function submit(): Promise<void> {
    const [words, secret, { server, identities }] = [
      { mnemonic, passphrase },
      password.read(),
      status.peek(),
    ];
    const known = server || identities.length > 0 ? await call(discover, { words, signingType }) : [];
    // Only the user can tell which of several is meant, or whether one that is already here is.
    if (!path.trim() && known.some(({ hdPath, local }) => hdPath !== usual || local !== undefined)) {
      setPath((known.find(({ local }) => local === undefined) ?? known[0]).hdPath);
      return setFound(known);
    }
    const hdPath = path.trim() || usual;
    const made = await call(create, { name: name.trim() || undefined, password: secret, words, hdPath });
    if (known.some((each) => each.published && each.fingerprint === made.fingerprint)) {
      // The words hold only the keys. This has nothing to send, and takes in the details that the server has.
      await call(publish, { identity: made.name }).catch((error) =>
        notify(plainWords(errorInfo(error).message), "warn")
      );
    }
    await restored(made);
  }

  const pathField = (
    <TextField
      label="Derivation path"
      placeholder={usual}
      required={!!found}
      value={path}
      onChange={setPath}
    />
  );
  return (
    <Step
      title="Restore from recovery words"
      about="The same words always give the same keys. Choose any password to protect them here."
    >
      <Form onSubmit={() => action.run(submit)}>
        <TextArea
          label="Recovery words"
          hint="In order, with spaces between them."
          rows={4}
          required
          autofocus
          value={mnemonic}
          onChange={(text) => (setMnemonic(text), setFound(undefined))}
        />
        {password.fields}
        <More>
          <PasswordField
            label="Passphrase"
            hint="Only if you added one to the words. A wrong one gives another identity."
            value={passphrase}
            onChange={setPassphrase}
          />
          <SigningField value={signingType} onChange={setSigningType} />
          {!found && pathField}
          <LabelField value={name} onChange={setName} />
        </More>
        {found && <Found found={found} />}
        {found && pathField}
        <ErrorNote error={action.error} />
        <Actions>
          <Button kind="quiet" href={href("welcome")}>Back</Button>
          <Button submit kind="primary" busy={action.busy}>Restore</Button>
        </Actions>
      </Form>
    </Step>
  );
}
