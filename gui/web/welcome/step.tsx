import type { ComponentChildren, VNode } from "preact";
import { useEffect, useRef } from "preact/hooks";
import { Icon, type IconName } from "../../ui/mod.ts";
import { isTouch } from "../lib/device.ts";

const STAGES = ["Create", "Keep safe", "Publish"];

interface StepProps {
  readonly title: string;
  readonly about?: ComponentChildren;
  /** Counted from 1, for a step on the way to a new identity. */
  readonly stage?: number;
  readonly children: ComponentChildren;
}

/** One screen of the way in. A keyboard goes on from its first field, or else from its title. */
export function Step({ title, about, stage, children }: StepProps): VNode {
  const heading = useRef<HTMLHeadingElement>(null);
  useEffect(() => {
    document.title = `${title} · EBP`;
    scrollTo(0, 0);
    const field = isTouch() ? null : document.querySelector<HTMLElement>("main [autofocus]");
    (field ?? heading.current)?.focus({ preventScroll: true });
  }, [title]);
  return (
    <>
      {stage && (
        <ol class="welcome-stages" aria-label="Steps">
          {STAGES.map((name, index) => (
            <li
              key={name}
              class={index < stage ? "reached" : undefined}
              aria-current={index + 1 === stage ? "step" : undefined}
            >
              {name}
            </li>
          ))}
        </ol>
      )}
      <div class="stack tight">
        <h1 ref={heading} tabIndex={-1}>{title}</h1>
        {about && <p class="muted">{about}</p>}
      </div>
      {children}
    </>
  );
}

interface OptionProps {
  readonly icon: IconName;
  readonly title: string;
  readonly primary?: boolean;
  readonly onClick: () => void;
  readonly children: string;
}

/** One of a few ways to go on. */
export function Option({ icon, title, primary, onClick, children }: OptionProps): VNode {
  return (
    <button type="button" class={primary ? "welcome-option primary" : "welcome-option"} onClick={onClick}>
      <span class="emblem">
        <Icon name={icon} />
      </span>
      <span>
        <strong>{title}</strong> <span class="hint">{children}</span>
      </span>
      <Icon name="next" />
    </button>
  );
}

/** The way back on the left, and the way on at the right. */
export function Actions({ children }: { children: ComponentChildren }): VNode {
  return <div class="row welcome-actions">{children}</div>;
}
