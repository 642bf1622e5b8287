import type { ComponentChildren, VNode } from "preact";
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
