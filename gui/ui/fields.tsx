/** Form controls, each with its label. */
import type { ComponentChildren, VNode } from "preact";
import { useId, useState } from "preact/hooks";
import { Button } from "./button.tsx";

interface Labelled {
  readonly label: string;
  readonly hint?: ComponentChildren;
  /** Keeps the label for screen readers only. */
  readonly hideLabel?: boolean;
}

interface Valued<T> extends Labelled {
  readonly value: T;
  readonly onChange: (value: T) => void;
  readonly disabled?: boolean;
}

interface Typed extends Valued<string> {
  readonly placeholder?: string;
  readonly required?: boolean;
  readonly autofocus?: boolean;
}

type Wiring = { id: string; "aria-describedby"?: string };

/** Ties a label and a hint to any control. */
export function Field(
  { label, hint, hideLabel, children }: Labelled & { children: (wiring: Wiring) => ComponentChildren },
): VNode {
  const id = useId();
  return (
    <div class="field">
      <label for={id} class={hideLabel ? "unseen" : undefined}>{label}</label>
      {children({ id, "aria-describedby": hint ? `${id}-hint` : undefined })}
      {hint && <p class="hint" id={`${id}-hint`}>{hint}</p>}
    </div>
  );
}

/** Spell checkers and translators may send text to a cloud, and browsers save what forms hold. A phone’s keyboard
 * would also "correct" a passphrase or a recovery word. */
export const PRIVATE = {
  spellcheck: false,
  autocomplete: "off",
  autocapitalize: "off",
  // Where this is a boolean property, as in Safari, assigning "off" to it would turn it on. In this case it is an attribute.
  autoCorrect: "off",
  translate: false,
} as const;

type InputType = "text" | "email" | "url" | "search" | "number" | "date" | "datetime-local";

export function TextField(
  { label, hint, hideLabel, onChange, type = "text", ...rest }: Typed & { type?: InputType },
): VNode {
  return (
    <Field {...{ label, hint, hideLabel }}>
      {(wiring) => (
        <input
          {...wiring}
          {...PRIVATE}
          {...rest}
          type={type as "text"}
          onInput={(event) => onChange(event.currentTarget.value)}
        />
      )}
    </Field>
  );
}

export function PasswordField(
  { label, hint, hideLabel, onChange, isNew, ...rest }: Typed & { isNew?: boolean },
): VNode {
  const [shown, setShown] = useState(false);
  return (
    <Field {...{ label, hint, hideLabel }}>
      {(wiring) => (
        <div class="with-button">
          <input
            {...wiring}
            {...PRIVATE}
            {...rest}
            type={(shown ? "text" : "password") as "text"}
            // Chromium writes what any other field holds to its session file.
            autocomplete={shown ? "off" : isNew ? "new-password" : "current-password"}
            onInput={(event) => onChange(event.currentTarget.value)}
          />
          <Button
            kind="quiet"
            small
            icon="eye"
            label={shown ? "Hide" : "Show"}
            onClick={() => setShown(!shown)}
          />
        </div>
      )}
    </Field>
  );
}

export function TextArea(
  { label, hint, hideLabel, onChange, mono, rows = 6, ...rest }:
    & Typed
    & { rows?: number; mono?: boolean; readOnly?: boolean },
): VNode {
  return (
    <Field {...{ label, hint, hideLabel }}>
      {(wiring) => (
        <textarea
          {...wiring}
          {...PRIVATE}
          {...rest}
          rows={rows}
          dir={mono ? "ltr" : "auto"}
          class={mono ? "mono" : undefined}
          onInput={(event) => onChange(event.currentTarget.value)}
        />
      )}
    </Field>
  );
}

/** Pairs of a value and its label. */
type Options<T> = readonly (readonly [T, string])[];

export function Select<T extends string>(
  { label, hint, hideLabel, onChange, options, ...rest }: Valued<T> & { options: Options<T> },
): VNode {
  return (
    <Field {...{ label, hint, hideLabel }}>
      {(wiring) => (
        <select
          {...wiring}
          {...rest}
          onChange={(event) => onChange(event.currentTarget.value as T)}
        >
          {options.map(([value, text]) => <option key={value} value={value}>{text}</option>)}
        </select>
      )}
    </Field>
  );
}

export function Checkbox({ label, hint, value, onChange, disabled }: Valued<boolean>): VNode {
  const id = useId();
  return (
    <div class="checkbox">
      <input
        id={id}
        type="checkbox"
        checked={value}
        disabled={disabled}
        aria-describedby={hint ? `${id}-hint` : undefined}
        onChange={(event) => onChange(event.currentTarget.checked)}
      />
      <label for={id}>{label}</label>
      {hint && <p class="hint" id={`${id}-hint`}>{hint}</p>}
    </div>
  );
}

/** A few radio buttons, side by side. */
export function Choice<T extends string>(
  { label, hint, hideLabel, value, onChange, options, disabled }: Valued<T> & { options: Options<T> },
): VNode {
  const name = useId();
  return (
    <fieldset class="field" disabled={disabled}>
      <legend class={hideLabel ? "unseen" : undefined}>{label}</legend>
      <div class="choice">
        {options.map(([each, text]) => (
          <label key={each}>
            <input type="radio" name={name} checked={each === value} onChange={() => onChange(each)} />
            <span>{text}</span>
          </label>
        ))}
      </div>
      {hint && <p class="hint">{hint}</p>}
    </fieldset>
  );
}

export function Form({ onSubmit, children }: { onSubmit: () => void; children: ComponentChildren }): VNode {
  return <form class="stack" onSubmit={(event) => (event.preventDefault(), onSubmit())}>{children}</form>;
}
