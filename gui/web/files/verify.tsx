import { signal } from "@preact/signals";
import type { VNode } from "preact";
import { EbpError } from "../../../core/mod.ts";
import { preview } from "../../api/messages.ts";
import { LoneButton, Text } from "../../ui/mod.ts";
import { ErrorNote, FileField, FileLine } from "../components/mod.ts";
import { call, upload } from "../lib/client.ts";
import { readDocument } from "../lib/input.ts";
import { Judgement } from "../open/judgement.tsx";
import { Job } from "./job.ts";
import { JobView } from "./parts.tsx";
import * as api from "../../api/files.ts";

async function readSignature(file: File): Promise<string> {
  const text = await readDocument(file);
  if ((await call(preview, { text })).kind === "file-signature") return text;
  throw new EbpError("wrong-kind", "this is not a file’s signature", "use Open for it");
}

interface Parts {
  readonly file?: File;
  readonly signature?: File | string;
  /** The fingerprint that the user says signed it. */
  readonly sender?: string;
}

/** A file and its signature. The check starts as soon as both are there. */
export class Verification {
  readonly job = new Job<api.Verified>();
  readonly parts = signal<Parts>({});

  give(more: Parts = {}): void {
    // Another signature may well be from someone else.
    const afresh = "signature" in more && more.signature !== this.parts.peek().signature &&
      { sender: undefined };
    const { file, signature, sender } = this.parts.value = { ...this.parts.peek(), ...afresh, ...more };
    if (!file || !signature) return this.job.reset();
    this.job.run(async ({ signal, stage }) => {
      const text = typeof signature === "string" ? signature : await readSignature(signature);
      return await upload(api.verify, { signature: text, sender }, file, {
        signal,
        onProgress: stage("Checking"),
      });
    });
  }
}

/** Where the signature was given as text, it asks only for the file. */
export function VerificationView({ verification }: { verification: Verification }): VNode {
  const { job, parts: { value: { file, signature, sender } } } = verification;
  const isGiven = typeof signature === "string";
  const result = (verified: api.Verified): VNode => (
    <>
      <Judgement
        judged={verified}
        sender={sender}
        onSender={(sender) => verification.give({ sender })}
        onAdded={() => verification.give()}
      >
        {verified.context && (
          <p>
            Signed with the note:{" "}
            <q>
              <Text>{verified.context}</Text>
            </q>
          </p>
        )}
      </Judgement>
      <FileLine file={file!} />
      <LoneButton
        onClick={() => verification.give({ file: undefined, signature: isGiven ? signature : undefined })}
      >
        Check another file
      </LoneButton>
    </>
  );
  return (
    <JobView {...{ job, file, result }}>
      <FileField label="The signed file" value={file} onChange={(file) => verification.give({ file })} />
      {!isGiven && (
        <FileField
          label="Its signature"
          value={signature}
          onChange={(signature) => verification.give({ signature })}
        />
      )}
      <ErrorNote error={job.state.value.error} />
      {file && signature && !job.state.value.error && (
        <LoneButton onClick={() => verification.give()}>
          Check
        </LoneButton>
      )}
    </JobView>
  );
}

const current = new Verification();

export function chooseToVerify(file: File): void {
  current.give({ file, signature: undefined });
}

export function Verify(): VNode {
  return <VerificationView verification={current} />;
}
