/** Choosing files, by button or by dropping them. */
import type { ComponentChildren, VNode } from "preact";
import { useRef, useState } from "preact/hooks";
import { notify } from "../lib/notices.ts";
import { sizeText } from "../lib/words.ts";
import { Button } from "./button.tsx";
import { Icon } from "./icon.tsx";
import { Text } from "./text.tsx";

type OnFiles = (files: File[]) => void;

export function DropArea({ onFiles, children }: { onFiles: OnFiles; children: ComponentChildren }): VNode {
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
        onFiles(files);
      }}
    >
      {children}
    </div>
  );
}

interface FileButtonProps {
  /** Names the hidden input. */
  readonly label: string;
  readonly multiple?: boolean;
  readonly disabled?: boolean;
  readonly onFiles: OnFiles;
  readonly children: ComponentChildren;
}

export function FileButton({ label, multiple, disabled, onFiles, children }: FileButtonProps): VNode {
  const input = useRef<HTMLInputElement>(null);
  return (
    <>
      <Button disabled={disabled} onClick={() => input.current?.click()}>{children}</Button>
      <input
        ref={input}
        type="file"
        hidden
        multiple={multiple}
        aria-label={label}
        onChange={({ currentTarget }) => {
          const files = [...currentTarget.files ?? []];
          // Lets the same file be chosen again.
          currentTarget.value = "";
          if (files.length > 0) onFiles(files);
        }}
      />
    </>
  );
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
      notify("This takes one file at a time. To keep several together, zip them first.", "warn");
    } else if (!disabled) onChange(file);
  }
  return (
    <DropArea onFiles={onFiles}>
      <div class={value ? "file-field filled" : "file-field"} role="group" aria-label={label}>
        <span class="emblem">
          <Icon name={value ? "file" : "upload"} />
        </span>
        <div>
          <div class="item-title">{value ? <Text>{value.name}</Text> : label}</div>
          <div class="hint">{value ? sizeText(value.size) : "Drop it here, or choose it."}</div>
        </div>
        <FileButton {...{ label, disabled, onFiles }}>{value ? "Change" : "Choose…"}</FileButton>
      </div>
    </DropArea>
  );
}
