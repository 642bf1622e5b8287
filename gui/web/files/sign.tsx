import { signal } from "@preact/signals";
import type { VNode } from "preact";
import { EbpError } from "../../../core/mod.ts";
import { printable, safeFileName } from "../../../core/text/mod.ts";
import { Banner, Button, Form, LoneButton, phrase, saveFile, Strong, TextField } from "../../ui/mod.ts";
import { Empty, ErrorNote, FileField, FileLine, ShareOut } from "../components/mod.ts";
import { upload } from "../lib/client.ts";
import { href } from "../lib/router.ts";
import { currentIdentity, ensureUnlocked } from "../lib/status.ts";
import { Job, type Work } from "./job.ts";
import { JobView } from "./parts.tsx";
import * as api from "../../api/files.ts";

interface Signed {
  readonly name: string;
  readonly signer: string;
  readonly signature: string;
}

const [chosen, context] = [signal<File | undefined>(undefined), signal("")];
const job = new Job<Signed>();

function chooseToSign(file?: File): void {
  job.reset();
  chosen.value = file;
}

async function sign({ signal, stage }: Work): Promise<Signed> {
  const [file, signer, note] = [chosen.peek(), currentIdentity.peek()!.name, context.peek()];
  if (!file) throw new EbpError("invalid-argument", "choose a file first");
  if (printable(note) !== note) {
    throw new EbpError(
      "invalid-argument",
      "the note has invisible characters",
      "type it instead of pasting it",
    );
  }
  await ensureUnlocked();
  const input = { name: file.name, signer, context: note };
  const signature = await upload(api.sign, input, file, { signal, onProgress: stage("Signing") });
  context.value = "";
  return { name: safeFileName(`${file.name}.sig`), signer, signature };
}

function Result({ name, signer, signature }: Signed): VNode {
  return (
    <>
      <Banner tone="good" title={phrase`Signed as ${signer}`}>
        <p>
          The signature is a small file of its own. Send it along with the original, which is not encrypted.
        </p>
      </Banner>
      <FileLine file={{ name, size: new Blob([signature]).size }}>
        <Button kind="primary" icon="download" onClick={() => saveFile(name, signature)}>Save</Button>
        <ShareOut name={name} text={signature} />
      </FileLine>
      <LoneButton onClick={() => chooseToSign()}>Sign another file</LoneButton>
    </>
  );
}

export function Sign(): VNode {
  const identity = currentIdentity.value;
  if (!identity) {
    return (
      <Empty icon="key" title="To sign, you need an identity">
        <LoneButton href={href("identities")}>Go to Identities</LoneButton>
      </Empty>
    );
  }
  return (
    <JobView job={job} file={chosen.value} result={(result) => <Result {...result} />}>
      <Form onSubmit={() => job.run(sign)}>
        <FileField label="File to sign" value={chosen.value} onChange={chooseToSign} />
        <TextField
          label="Note (optional)"
          hint="It is signed along with the file, and anyone can read it."
          placeholder="Such as “final version”"
          value={context.value}
          onChange={(text) => context.value = text}
        />
        <ErrorNote error={job.state.value.error} />
        <div class="row submit-line">
          <Button submit kind="primary" icon="shield">Sign</Button>
          <span class="hint">
            You sign exactly this file, as <Strong>{identity.name}</Strong>.
          </span>
        </div>
      </Form>
    </JobView>
  );
}
