import type { ComponentChildren, VNode } from "preact";
import { useEffect } from "preact/hooks";
import { Button, FileButton, Form, TextArea } from "../../ui/mod.ts";
import { isTouch } from "../lib/device.ts";
import { notify } from "../lib/notices.ts";
import { DropArea } from "./drop.tsx";

/** A text box with more than this would freeze the page. */
export const BOX_CHARACTERS = 200_000;

interface Props {
  readonly label: string;
  readonly placeholder: string;
  /** The verb on its button. */
  readonly submit: string;
  readonly busy?: boolean;
  readonly multiple?: boolean;
  readonly value: string;
  readonly onChange: (text: string) => void;
  readonly onText: (text: string) => void;
  readonly onFiles: (files: File[]) => void;
  /** Shown above the buttons. */
  readonly children?: ComponentChildren;
}

/** Takes a paste wherever the focus is, unless that is a box or a dialog with a use of its own for it. */
export function usePasteAnywhere(onText: Props["onText"], onFiles: Props["onFiles"]): void {
  useEffect(() => {
    function onPaste({ target, clipboardData: data }: ClipboardEvent): void {
      if (!data || target instanceof HTMLInputElement || target instanceof HTMLTextAreaElement) return;
      if (document.querySelector("dialog[open]")) return;
      if (data.files.length > 0) onFiles([...data.files]);
      else if (data.getData("text/plain").trim()) onText(data.getData("text/plain"));
    }
    document.addEventListener("paste", onPaste);
    return () => document.removeEventListener("paste", onPaste);
  }, []);
}

/** Takes text or files. A paste that is all of the box's content needs no button. */
export function PasteBox(props: Props): VNode {
  const { label, placeholder, submit, busy, multiple, value, onChange, onText, onFiles, children } = props;
  const touch = isTouch();

  function take(text: string): void {
    onChange(text.length > BOX_CHARACTERS ? "" : text);
    onText(text);
  }

  /** Pasting by touch otherwise takes a long press, with the keyboard in the way. */
  function pasteByButton(): void {
    navigator.clipboard.readText().then(
      (text) => text.trim() ? take(text) : notify("There is no text to paste. Copy it first.", "warn"),
      () => notify("The browser did not allow that. Press and hold in the box, then choose Paste.", "warn"),
    );
  }

  function onPaste(event: ClipboardEvent): void {
    const [box, data] = [event.target, event.clipboardData];
    if (!(box instanceof HTMLTextAreaElement) || !data) return;
    const text = data.getData("text/plain");
    if (data.files.length > 0) onFiles([...data.files]);
    else if (text.trim() && box.selectionEnd - box.selectionStart === box.value.length) take(text);
    else return;
    event.preventDefault();
  }

  return (
    <DropArea onFiles={onFiles}>
      <Form onSubmit={() => onText(value)}>
        <div class="paste" onPaste={onPaste}>
          <TextArea
            mono
            required
            autofocus={!touch}
            rows={touch ? 6 : 9}
            {...{ label, placeholder, value, onChange }}
          />
        </div>
        {children}
        <div class="row">
          <Button submit kind="primary" busy={busy}>{submit}</Button>
          {touch && !!navigator.clipboard?.readText && <Button onClick={pasteByButton}>Paste</Button>}
          <FileButton label="File" {...{ multiple, onFiles }}>Choose a file…</FileButton>
        </div>
      </Form>
    </DropArea>
  );
}
