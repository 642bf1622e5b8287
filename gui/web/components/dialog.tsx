/** Modal dialogs. One is open for as long as it is rendered. */
import type { ComponentChildren, VNode } from "preact";
import { useId, useLayoutEffect, useRef } from "preact/hooks";
import { Button, Form, IconButton, useAction } from "../../ui/mod.ts";
import { followKeyboard } from "../lib/device.ts";
import { ErrorNote } from "./states.tsx";

interface DialogProps {
  readonly title: ComponentChildren;
  readonly wide?: boolean;
  readonly onClose: () => void;
  readonly children?: ComponentChildren;
}

export function Dialog({ title, wide, onClose, children }: DialogProps): VNode {
  const [ref, id] = [useRef<HTMLDialogElement>(null), useId()];
  useLayoutEffect(() => {
    const dialog = ref.current!;
    const unfollow = followKeyboard(dialog);
    dialog.showModal();
    // Closing hands the focus back to where it was.
    return () => (unfollow(), dialog.close());
  }, []);
  return (
    <dialog
      ref={ref}
      class={wide ? "wide" : undefined}
      aria-labelledby={id}
      onClose={() => ref.current?.isConnected && onClose()}
    >
      <div class="stack">
        <h2 id={id}>{title}</h2>
        {children}
      </div>
      <span class="dialog-close">
        <IconButton icon="close" label="Close" onClick={onClose} />
      </span>
    </dialog>
  );
}

export interface FormDialogProps extends DialogProps {
  /** The verb on its button. */
  readonly submit: string;
  readonly danger?: boolean;
  readonly disabled?: boolean;
  /** The dialog closes when this succeeds, unless it gives "stay", and shows the error when it fails. */
  readonly onSubmit: (signal: AbortSignal) => unknown;
}

export function FormDialog(
  { submit, danger, disabled, onSubmit, children, ...dialog }: FormDialogProps,
): VNode {
  const action = useAction();
  const run = (): Promise<void> =>
    action.run(async (signal) => {
      if (await onSubmit(signal) !== "stay") dialog.onClose();
    });
  return (
    <Dialog {...dialog}>
      <Form onSubmit={run}>
        {children}
        <ErrorNote error={action.error} />
        <div class="row end">
          <Button onClick={dialog.onClose}>Cancel</Button>
          <Button submit kind={danger ? "danger" : "primary"} busy={action.busy} disabled={disabled}>
            {submit}
          </Button>
        </div>
      </Form>
    </Dialog>
  );
}
