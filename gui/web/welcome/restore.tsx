/** Bringing an identity back. */
import { signal } from "@preact/signals";
import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import type { SigningType } from "../../../core/mod.ts";
import { formatHdPath } from "../../../core/identity/mod.ts";
import type { Discovered, RestoreReport } from "../../../keyring/mod.ts";
import { restoreAll } from "../../api/backup.ts";
import { create, discover, type Made, publish, restore } from "../../api/identities.ts";
import {
  Banner,
  Button,
  errorInfo,
  Fingerprint,
  Form,
  LoneButton,
  PasswordField,
  phrase,
  TextArea,
  TextField,
  useAction,
} from "../../ui/mod.ts";
import { EvictionWarning } from "../backup/persistence.tsx";
import { Restored } from "../backup/restored.tsx";
import { ErrorNote, FileField, More } from "../components/mod.ts";
import { LabelField, SigningField, SlowKeys, useNewPassword } from "../identities/fields.tsx";
import { call, upload } from "../lib/client.ts";
import { isTouch } from "../lib/device.ts";
import { isSealed } from "../lib/input.ts";
import { notify } from "../lib/notices.ts";
import { go, href, moveOn } from "../lib/router.ts";
import { readText } from "../lib/save.ts";
import { status, storeChanged } from "../lib/status.ts";
import { dateText, plainWords } from "../lib/words.ts";
import { Actions, Step } from "./step.tsx";

async function restored({ name }: Made): Promise<void> {
  await storeChanged();
  if (status.peek().current === name) {
    notify("Identity restored.");
    return moveOn("welcome", "restored", name);
  }
  notify("Identity restored. It is revoked or has a successor, so it is not put in use.", "warn");
  moveOn("identities", name);
}

/** A file on its way from another page. */
const handedOver = signal<File | undefined>(undefined);

export function chooseToRestore(file: File): void {
  handedOver.value = file;
  go("welcome", "backup");
}

export function FromBackup(): VNode {
  const [action, [file, setFile]] = [useAction(), useState(handedOver.peek())];
  const [[password, setPassword], [name, setName]] = [useState(""), useState("")];
  const [[whole, setWhole], [report, setReport]] = [useState(false), useState<RestoreReport>()];
  useEffect(() => {
    handedOver.value = undefined;
    if (file) isSealed(file).then(setWhole, () => setWhole(false));
  }, [file]);
  async function submit(): Promise<void> {
    if (await isSealed(file!)) {
      const merged = await upload(restoreAll, { password }, file!);
      await storeChanged();
      return setReport(merged);
    }
    const text = await readText(file!);
    await restored(
      await call(restore, { text, password, name: name.trim() || undefined, fileName: file!.name }),
    );
  }
  if (report) {
    return (
      <Step
        title={report.failed.length > 0 ? "Backup partly restored" : "Backup restored"}
        about={`It was made on ${dateText(report.created)}.`}
      >
        <Restored report={report} />
        <EvictionWarning />
        <LoneButton end kind="primary" onClick={() => moveOn("identities")}>Continue</LoneButton>
      </Step>
    );
  }
  const mayClash = status.value.identities.length > 0 || name || action.error?.code === "invalid-argument";
  return (
    <Step
      title="Restore from a backup"
      about="Choose a backup that EBP saved, or an identity file from another device. What is here already is kept."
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
        {mayClash && !whole && <LabelField value={name} onChange={setName} />}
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
      {found.map(({ hdPath, fingerprint, local, replacedBy, revoked }) => (
        <p key={hdPath}>
          <code>{hdPath}</code> is <Fingerprint short value={fingerprint} />,{" "}
          {local === undefined ? "on the key server" : phrase`already here as ${local}`}.
          {replacedBy ? " It has been replaced." : revoked && " It is revoked."}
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
          rows={isTouch() ? 7 : 4}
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
        <SlowKeys busy={action.busy} signingType={signingType} />
        <Actions>
          <Button kind="quiet" href={href("welcome")}>Back</Button>
          <Button submit kind="primary" busy={action.busy}>Restore</Button>
        </Actions>
      </Form>
    </Step>
  );
}
