import { effect, signal } from "@preact/signals";
import type { VNode } from "preact";
import { EbpError } from "../../../core/mod.ts";
import { MAX_SHARED_BYTES } from "../../api/sealing.ts";
import { Checkbox, Form, LoneButton, phrase } from "../../ui/mod.ts";
import { ErrorNote, ShareOut } from "../components/mod.ts";
import { call, upload } from "../lib/client.ts";
import { go } from "../lib/router.ts";
import { canShare } from "../lib/share.ts";
import { currentIdentity, ensureUnlocked, locks } from "../lib/status.ts";
import {
  answeringWith,
  type Audience,
  AudienceFields,
  audienceOf,
  NO_ONE,
  NO_SECRET,
  recipientsOf,
} from "../sealing/audience.tsx";
import { Outlook, SealedBanner } from "../sealing/notes.tsx";
import { Job, type Work } from "./job.ts";
import { HeldLine, JobView, release } from "./parts.tsx";
import { SelectionField } from "./selection-field.tsx";
import { type Selection, selectionOfFiles } from "./selection.ts";
import * as api from "../../api/files.ts";

interface Settings extends Audience {
  readonly selection?: Selection;
  readonly sign: boolean;
}

const settings = signal<Settings>({ sign: true, ...NO_ONE });
const job = new Job<api.Encrypted>();

function change(next: Partial<Settings>): void {
  settings.value = { ...settings.peek(), ...next };
  if (job.state.peek().error) job.reset();
}

effect(() => (locks.value, change(NO_SECRET)));

function select(selection?: Selection): void {
  release(job.state.peek().result);
  job.reset();
  change({ selection });
}

/** Starts afresh with these files. */
export const chooseToEncrypt = (...files: File[]): void => select(selectionOfFiles(files));

/** Starts afresh, for whoever has this passphrase. */
export function answerWithFile(passphrase: string): void {
  select();
  change(answeringWith(passphrase));
  go("files", "encrypt");
}

async function encrypt({ signal, stage }: Work): Promise<api.Encrypted> {
  const { selection, sign, ...audience } = settings.peek();
  const signer = sign ? currentIdentity.peek()?.name : undefined;
  if (!selection) throw new EbpError("invalid-argument", "choose a file first");
  const input = { name: selection.name, entries: selection.entries, signer, ...audienceOf(audience) };
  if (signer !== undefined) await ensureUnlocked();
  const result = await upload(api.encrypt, input, selection.content, {
    signal,
    onProgress: stage("Encrypting"),
  });
  change(NO_SECRET);
  return result;
}

function Result({ sealed, signer, ...file }: api.Encrypted): VNode {
  // EBP 1.0, which those without a hybrid key may run, reads no stream as text.
  const isShared = canShare() && file.size <= MAX_SHARED_BYTES && sealed.format !== "stream";
  return (
    <>
      <SealedBanner sealed={sealed}>
        <p>
          {signer !== undefined && phrase`Signed as ${signer}. `}
          {isShared
            ? "Share it to any mail or chat app, or save it."
            : "Save it, then send it with any mail or chat app, or store it anywhere."}{" "}
          The original is unchanged, and is still readable.
        </p>
      </SealedBanner>
      <HeldLine file={file}>
        {isShared && <ShareOut name={file.name} text={() => call(api.text, { id: file.id })} />}
      </HeldLine>
      <LoneButton onClick={() => select()}>Encrypt another file</LoneButton>
    </>
  );
}

export function Encrypt(): VNode {
  const [{ selection, sign, ...audience }, identity] = [settings.value, currentIdentity.value];
  const [{ by, mine }, recipients] = [audience, recipientsOf(audience)];
  return (
    <JobView job={job} file={selection} result={(result) => <Result {...result} />}>
      <Form onSubmit={() => job.run(encrypt)}>
        <SelectionField value={selection} onChange={select} />
        <AudienceFields
          label="Who can open it"
          toLabel="For"
          thing="file"
          value={audience}
          onChange={change}
        />
        {identity && (
          <div class="stack tight">
            {by === "people" && (
              <Checkbox
                label="Let me open it, too"
                value={mine}
                onChange={(mine) => change({ mine })}
              />
            )}
            <Checkbox
              label="Sign it, to show that it is from me"
              value={sign}
              onChange={(sign) => change({ sign })}
            />
          </div>
        )}
        {by === "people" && selection && recipients.length > 0 && (
          <Outlook
            recipients={recipients}
            kind={selection.entries ? "folder" : "file"}
            size={selection.size}
            signed={sign && !!identity}
            self={mine && !!identity}
          />
        )}
        <ErrorNote error={job.state.value.error} />
        <LoneButton submit kind="primary" icon="lock">Encrypt</LoneButton>
      </Form>
    </JobView>
  );
}
