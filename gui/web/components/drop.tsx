/** Choosing files, by button or by dropping them. */
import type { ComponentChildren, VNode } from "preact";
import { useState } from "preact/hooks";
import { FileButton, Icon, type IconName, Text } from "../../ui/mod.ts";
import { isTouch } from "../lib/device.ts";
import { notify } from "../lib/notices.ts";
import { countText, sizeText } from "../lib/words.ts";

interface DropAreaProps {
  /** `entries` are the same things as the browser's file system has them, which tells a folder from a file. */
  readonly onFiles: (files: File[], entries: FileSystemEntry[]) => void;
  readonly children: ComponentChildren;
}

export function DropArea({ onFiles, children }: DropAreaProps): VNode {
  const [over, setOver] = useState(false);
  return (
    <div
      class={over ? "drop-area over" : "drop-area"}
      onDragOver={(event) => setOver(!!event.dataTransfer?.types.includes("Files"))}
      onDragLeave={() => setOver(false)}
      onDrop={(event) => {
        const files = [...event.dataTransfer?.files ?? []];
        setOver(false);
        // Of nested areas, the innermost takes the files.
        if (files.length === 0 || event.defaultPrevented) return;
        event.preventDefault();
        onFiles(files, [...event.dataTransfer!.items].flatMap((item) => item.webkitGetAsEntry() ?? []));
      }}
    >
      {children}
    </div>
  );
}

export function FileFace(
  { icon, title, hint }: { icon: IconName; title: ComponentChildren; hint: string },
): VNode {
  return (
    <>
      <span class="emblem">
        <Icon name={icon} />
      </span>
      <div>
        <div class="item-title">{title}</div>
        <div class="hint">{hint}</div>
      </div>
    </>
  );
}

export interface NamedFile {
  readonly name: string;
  readonly size: number;
  /** For a folder, how many files it holds. */
  readonly files?: number;
}

export const faceOf = ({ name, size, files }: NamedFile): VNode => (
  <FileFace
    icon={files === undefined ? "file" : "folder"}
    title={<Text>{name}</Text>}
    hint={files === undefined ? sizeText(size) : `${countText(files, "file")}, ${sizeText(size)}`}
  />
);

/** A file, with the buttons for it. */
export function FileLine({ file, children }: { file: NamedFile; children?: ComponentChildren }): VNode {
  return <div class="file-field filled">{faceOf(file)}{children}</div>;
}

interface FileFieldProps {
  readonly label: string;
  readonly value?: File;
  readonly disabled?: boolean;
  readonly onChange: (file: File) => void;
}

export function FileField({ label, value, disabled, onChange }: FileFieldProps): VNode {
  function onFiles([file, ...others]: File[]): void {
    if (others.length > 0) {
      notify("This takes one file at a time.", "warn");
    } else if (!disabled) onChange(file);
  }
  return (
    <DropArea onFiles={onFiles}>
      <div class={value ? "file-field filled" : "file-field"} role="group" aria-label={label}>
        {value ? faceOf(value) : (
          <FileFace
            icon="upload"
            title={label}
            hint={isTouch() ? "None chosen yet." : "Drop it here, or choose it."}
          />
        )}
        <FileButton {...{ label, disabled, onFiles }}>{value ? "Change" : "Choose…"}</FileButton>
      </div>
    </DropArea>
  );
}
