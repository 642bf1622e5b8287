/** The fields that several forms about identities have. */
import type { ComponentChildren, VNode } from "preact";
import { useState } from "preact/hooks";
import { EbpError, type SigningType } from "../../../core/mod.ts";
import { SIGNING } from "../../../core/crypto/mod.ts";
import type { Relative } from "../../../core/trust/mod.ts";
import { Fingerprint, PasswordField, RecipientPicker, Select, TextField } from "../../ui/mod.ts";
import { matching, useBook } from "../contacts/book.ts";
import { ownPeople } from "../contacts/person.tsx";
import { useOwn } from "./own.tsx";
import { judge, StrengthHint } from "./strength.tsx";

interface NewPassword {
  readonly fields: ComponentChildren;
  /** Fails unless the password was typed the same twice. The backend refuses a weak one. */
  read(): string;
  /** Also fails on a weak one, for a form that has further steps before it sends the password. */
  check(): Promise<void>;
}

export function useNewPassword(label = "New password"): NewPassword {
  const [[password, setPassword], [again, setAgain]] = [useState(""), useState("")];
  const hint = (
    <StrengthHint
      kind="password"
      secret={password}
      reminder="No one can reset it for you, so keep it somewhere safe."
    />
  );
  function read(): string {
    if (password === again) return password;
    throw new EbpError("invalid-argument", "the two passwords differ", "type them again");
  }
  return {
    fields: (
      <>
        <PasswordField {...{ label, hint }} isNew required value={password} onChange={setPassword} />
        <PasswordField label="Repeat the password" isNew required value={again} onChange={setAgain} />
      </>
    ),
    read,
    async check() {
      const { refusal } = await judge("password", read());
      if (refusal) throw new EbpError(refusal.code, refusal.message, refusal.hint);
    },
  };
}

interface Valued<T> {
  readonly value: T;
  readonly onChange: (value: T) => void;
}

export function SigningField(props: Valued<SigningType>): VNode {
  return (
    <Select
      label="Kind of signature"
      hint="Both resist quantum computers. SLH-DSA rests on fewer assumptions, but takes seconds to sign."
      options={[
        ["dilithium", `${SIGNING.dilithium.label} (recommended)`],
        ["sphincs", SIGNING.sphincs.label],
      ]}
      {...props}
    />
  );
}

/** For a form that makes an identity, while it works. */
export function SlowKeys({ busy, signingType }: { busy: boolean; signingType: SigningType }): VNode | null {
  if (!busy || signingType !== "sphincs") return null;
  return <p class="hint" role="status">SLH-DSA can take a minute here. Keep this page open.</p>;
}

export function LabelField(props: Valued<string>): VNode {
  return (
    <TextField
      label="Label on this device"
      hint="It is never published. Leave it empty to have one chosen."
      {...props}
    />
  );
}

const SPANS = [["90d", "In 90 days"], ["1y", "In 1 year"], ["2y", "In 2 years"], ["5y", "In 5 years"], [
  "never",
  "Never",
]] as const;

/** `when` is as the backend reads it. */
export function useWhen(
  label: string,
  first: typeof SPANS[number][0],
): { when: string; fields: ComponentChildren } {
  const [[span, setSpan], [date, setDate]] = [useState<string>(first), useState("")];
  return {
    // A bare date would end in UTC, and so be shown as the next day in half of the world.
    when: span === "date" ? `${date}T23:59:59` : span,
    fields: (
      <>
        <Select label={label} options={[...SPANS, ["date", "On a date…"]]} value={span} onChange={setSpan} />
        {span === "date" && (
          <TextField label="Last day" type="date" required value={date} onChange={setDate} />
        )}
      </>
    ),
  };
}

/** One of the user's other identities, or a contact. */
export function WhoField(
  { label, value, onChange }: Valued<Relative | undefined> & { label: string },
): VNode {
  const [{ profile }, contacts] = [useOwn(), useBook().data?.contacts ?? []];
  // Without their standing, as a link or an endorsement may name an identity that nothing can be encrypted to.
  const others = [...ownPeople(), ...contacts].map(({ name, fingerprint }) => ({ name, fingerprint }))
    .filter(({ fingerprint }) => fingerprint !== profile.fingerprint);
  return (
    <RecipientPicker
      label={label}
      hint={value ? <Fingerprint value={value.fingerprint} /> : "One of your identities, or a contact."}
      chips={value && [{ label: value.name ?? value.fingerprint, onRemove: () => onChange(undefined) }]}
      find={(text) => matching(others, text)}
      onPick={onChange}
    />
  );
}
