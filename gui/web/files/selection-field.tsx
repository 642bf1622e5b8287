import type { VNode } from "preact";
import { FileButton, useAction } from "../../ui/mod.ts";
import { DropArea, ErrorNote, faceOf, FileFace } from "../components/mod.ts";
import { isTouch } from "../lib/device.ts";
import { type Selection, selectionOfDrop, selectionOfFiles } from "./selection.ts";

interface Props {
  readonly value?: Selection;
  readonly onChange: (selection?: Selection) => void;
}

export function SelectionField({ value, onChange }: Props): VNode {
  const action = useAction();
  const take = (read: () => Selection | Promise<Selection>): Promise<void> =>
    action.run(async () => {
      // What was chosen before must not be sealed in its place, while it is being read or if that fails.
      onChange();
      onChange(await read());
    });
  const onFiles = (files: File[]): Promise<void> => take(() => selectionOfFiles(files));
  const hint = action.busy
    ? "Reading the folder…"
    : isTouch()
    ? "None chosen yet."
    : "Drop them here, or choose them.";
  return (
    <>
      <DropArea onFiles={(files, entries) => take(() => selectionOfDrop(files, entries))}>
        <div
          class={value ? "file-field roomy filled" : "file-field roomy"}
          role="group"
          aria-label="What to encrypt"
        >
          {value ? faceOf(value) : <FileFace icon="upload" title="Files or a folder" hint={hint} />}
          <div class="row">
            <FileButton label="File to encrypt" multiple onFiles={onFiles}>Choose files…</FileButton>
            <FileButton label="Folder to encrypt" folder onFiles={onFiles}>Choose a folder…</FileButton>
          </div>
        </div>
      </DropArea>
      <ErrorNote error={action.error} />
    </>
  );
}
