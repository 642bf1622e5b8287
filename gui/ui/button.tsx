import type { ComponentChildren, VNode } from "preact";
import { useRef } from "preact/hooks";
import { Icon, type IconName } from "./icon.tsx";

interface ButtonProps {
  /** At most one `primary` in view. */
  readonly kind?: "primary" | "plain" | "quiet" | "danger";
  readonly icon?: IconName;
  /** The name for screen readers, where the children do not say enough or there are none. */
  readonly label?: string;
  readonly small?: boolean;
  /** Shows a spinner and ignores clicks, but keeps the focus. */
  readonly busy?: boolean;
  readonly disabled?: boolean;
  readonly submit?: boolean;
  readonly href?: string;
  readonly onClick?: () => void;
  readonly children?: ComponentChildren;
}

export function Button(props: ButtonProps): VNode {
  const { kind = "plain", icon, label, small, busy, disabled, submit, href, onClick, children } = props;
  const shared = {
    class: `button ${kind}${small ? " small" : ""}${children ? "" : " square"}`,
    "aria-label": label,
    title: children ? undefined : label,
  };
  const content = <>{busy ? <span class="spinner" /> : icon && <Icon name={icon} />}{children}</>;
  if (href) return <a {...shared} href={href} onClick={onClick}>{content}</a>;
  return (
    <button
      {...shared}
      type={submit ? "submit" : "button"}
      disabled={disabled}
      aria-disabled={busy || undefined}
      onClick={(event) => busy ? event.preventDefault() : onClick?.()}
    >
      {content}
    </button>
  );
}

/** A small, quiet button that is only its icon. */
export function IconButton(props: ButtonProps & { icon: IconName; label: string }): VNode {
  return <Button kind="quiet" small {...props} />;
}

/** A button on a line of its own. In a stack, it would be stretched. */
export function LoneButton({ end, ...props }: ButtonProps & { end?: boolean }): VNode {
  return (
    <div class={end ? "row end" : "row"}>
      <Button {...props} />
    </div>
  );
}

interface FileButtonProps extends Pick<ButtonProps, "kind" | "icon" | "disabled" | "children"> {
  /** Names the hidden input. */
  readonly label: string;
  readonly multiple?: boolean;
  /** The media types to offer, such as `image/*`. */
  readonly accept?: string;
  /** Asks for a folder, and gives every file below it. */
  readonly folder?: boolean;
  readonly onFiles: (files: File[]) => void;
}

export function FileButton({ label, multiple, accept, folder, onFiles, ...button }: FileButtonProps): VNode {
  const input = useRef<HTMLInputElement>(null);
  return (
    <>
      <Button {...button} onClick={() => input.current?.click()} />
      <input
        ref={input}
        type="file"
        hidden
        multiple={multiple}
        accept={accept}
        {...folder && { webkitdirectory: true }}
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
