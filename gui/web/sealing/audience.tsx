/** Whom a message or a file is for: people, or anyone with a passphrase. */
import type { VNode } from "preact";
import { EbpError } from "../../../core/mod.ts";
import { Banner, Choice, LoneButton, PasswordField, sentence } from "../../ui/mod.ts";
import { StrengthHint, useStrength } from "../identities/strength.tsx";
import { currentIdentity } from "../lib/status.ts";
import { Recipients } from "../write/recipients.tsx";

export interface Audience {
  readonly by: "people" | "passphrase";
  /** Fingerprints. */
  readonly to: readonly string[];
  /** Its author gets a copy. */
  readonly mine: boolean;
  readonly passphrase: string;
  readonly repeated: string;
  /** The passphrase is the one that opened what is being answered, and was not typed here. */
  readonly answering: boolean;
}

export const NO_SECRET = { passphrase: "", repeated: "", answering: false };
export const NO_ONE: Audience = { by: "people", to: [], mine: true, ...NO_SECRET };

export function answeringWith(passphrase: string): Partial<Audience> {
  return { by: "passphrase", passphrase, repeated: passphrase, answering: true };
}

/** The user's own copy is no recipient's, unless it is the only one. */
export function recipientsOf({ to, mine }: Audience): string[] {
  const self = mine && currentIdentity.value?.fingerprint;
  return to.length === 0 && self ? [self] : [...to];
}

/** The members of a request. It fails on a form that is not complete. */
export function audienceOf(
  audience: Audience,
): { recipients?: string[]; self?: boolean; passphrase?: string; agreed?: boolean } {
  const [{ by, mine, passphrase, repeated, answering }, recipients] = [audience, recipientsOf(audience)];
  if (by === "passphrase") {
    if (passphrase === repeated) return { passphrase, agreed: answering };
    throw new EbpError("invalid-argument", "the two passphrases differ", "type them again");
  }
  if (recipients.length === 0) throw new EbpError("invalid-argument", "choose who can open it");
  return { recipients, self: mine && !!currentIdentity.value };
}

interface Props {
  readonly label: string;
  readonly toLabel: string;
  readonly thing: string;
  readonly value: Audience;
  readonly onChange: (change: Partial<Audience>) => void;
}

/** On a first visit the verdict may come late, and the answer does not wait for it. */
function SamePassphrase({ thing, value, onChange }: Pick<Props, "thing" | "value" | "onChange">): VNode {
  const warning = useStrength("passphrase", value.passphrase)?.warning;
  return (
    <Banner tone="info" icon="reply" title="With the same passphrase">
      <p>Whoever can open what you were sent can open this {thing}.</p>
      {warning && <p>{sentence(warning)}</p>}
      <LoneButton small onClick={() => onChange(NO_SECRET)}>Seal it another way</LoneButton>
    </Banner>
  );
}

export function AudienceFields({ label, toLabel, thing, value, onChange }: Props): VNode {
  const { by, to, passphrase, repeated, answering } = value;
  if (answering && by === "passphrase") return <SamePassphrase {...{ thing, value, onChange }} />;
  return (
    <>
      <Choice
        label={label}
        value={by}
        onChange={(by) => onChange({ by })}
        options={[["people", "People I choose"], ["passphrase", "Anyone with a passphrase"]]}
      />
      {by === "people" && <Recipients label={toLabel} value={to} onChange={(to) => onChange({ to })} />}
      {by === "passphrase" && (
        <div class="stack tight">
          <div class="columns">
            <PasswordField
              label="Passphrase"
              isNew
              required
              value={passphrase}
              onChange={(passphrase) => onChange({ passphrase })}
            />
            <PasswordField
              label="Passphrase again"
              isNew
              required
              value={repeated}
              onChange={(repeated) => onChange({ repeated })}
            />
          </div>
          <p class="hint">
            <StrengthHint
              kind="passphrase"
              secret={passphrase}
              reminder={`If it is lost, no one can open the ${thing}.`}
            />
          </p>
          {passphrase === repeated && passphrase !== passphrase.trim() && (
            <Banner tone="warn" title="It begins or ends with a space">
              <p>The reader will have to type that too.</p>
            </Banner>
          )}
        </div>
      )}
    </>
  );
}
