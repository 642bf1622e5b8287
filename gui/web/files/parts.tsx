/** What the four file tasks have in common. */
import type { ComponentChildren, VNode } from "preact";
import * as api from "../../api/files.ts";
import { Button, useAction } from "../../ui/mod.ts";
import { ErrorNote, FileLine, type NamedFile, Step } from "../components/mod.ts";
import { call, download } from "../lib/client.ts";
import { notify } from "../lib/notices.ts";
import type { Job, Progress } from "./job.ts";

function Running(
  { file, progress, onCancel }: { file: NamedFile; progress: Progress; onCancel: () => void },
): VNode {
  const { stage, done } = progress;
  return (
    <>
      <FileLine file={file}>
        <Button onClick={onCancel}>Cancel</Button>
      </FileLine>
      <div class="stack tight">
        <p class="stage">
          <span role="status">{stage}…</span>
          {done !== undefined && <span class="muted">{Math.floor(done * 100)} %</span>}
        </p>
        {done === undefined
          ? <progress key="unknown" aria-label={stage} />
          : <progress aria-label={stage} value={done} />}
      </div>
    </>
  );
}

interface JobViewProps<T> {
  readonly job: Job<T>;
  readonly file?: NamedFile;
  readonly onCancel?: () => void;
  readonly result: (result: T) => ComponentChildren;
  /** The form. */
  readonly children: ComponentChildren;
}

/** The form, then the progress, then the result. */
export function JobView<T>({ job, file, onCancel = () => job.reset(), ...views }: JobViewProps<T>): VNode {
  const { progress, result } = job.state.value;
  if (progress && file) {
    return (
      <Step key="running">
        <Running {...{ file, progress, onCancel }} />
      </Step>
    );
  }
  return result === undefined
    ? <Step key="form">{views.children}</Step>
    : <Step key="result">{views.result(result)}</Step>;
}

/** A file that the backend holds, with the button that saves it. */
export function HeldLine({ file, children }: { file: api.HeldFile; children?: ComponentChildren }): VNode {
  const action = useAction();
  async function save(): Promise<void> {
    await download(await call(api.save, { id: file.id }));
    notify("Saving. It appears among your browser’s downloads.");
  }
  return (
    <>
      <FileLine file={file}>
        <Button kind="primary" icon="download" busy={action.busy} onClick={() => action.run(save)}>
          Save
        </Button>
        {children}
      </FileLine>
      <ErrorNote error={action.error} />
    </>
  );
}

/** If this fails, the backend lets the file go by itself after a while. */
export function release(held?: { id: string }): void {
  if (held) call(api.release, { id: held.id }).catch(() => {});
}
