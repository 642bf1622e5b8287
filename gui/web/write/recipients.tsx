/** Choosing whom to encrypt for. */
import type { VNode } from "preact";
import { useRef, useState } from "preact/hooks";
import type { Relative } from "../../../core/trust/mod.ts";
import {
  type ChipProps,
  Icon,
  isFindable,
  isUnusable,
  type Person,
  phrase,
  RecipientPicker,
  Who,
} from "../../ui/mod.ts";
import { ErrorNote } from "../components/mod.ts";
import { AddContact } from "../contacts/add.tsx";
import { matching, useBook } from "../contacts/book.ts";
import { LookUp } from "../contacts/look-up.tsx";
import { ownPeople } from "../contacts/person.tsx";
import { currentIdentity, status } from "../lib/status.ts";

function caution(person?: Person): string | undefined {
  if (!person) return "no longer a contact";
  if (isUnusable(person)) return person.status;
  if (person.addresses?.some(({ conflict }) => conflict)) return "claims another’s address";
  return person.moved ? "old keys" : undefined;
}

interface Props {
  readonly label: string;
  /** Fingerprints. */
  readonly value: readonly string[];
  readonly onChange: (value: readonly string[]) => void;
}

export function Recipients({ label, value, onChange }: Props): VNode {
  const book = useBook();
  const [adding, setAdding] = useState<{ query: string }>();
  /** Those who were looked up, and are not yet accepted. */
  const [sought, setSought] = useState<readonly string[]>([]);
  const drop = (who: string): void => setSought((all) => all.filter((each) => each !== who));
  const everyone: Person[] = [...book.data?.contacts ?? [], ...ownPeople()];
  // Accepting takes a while, in which the others may change.
  const latest = useRef(value);
  latest.current = value;
  const add = (...more: string[]): void => onChange([...new Set([...latest.current, ...more])]);

  function chipOf(fingerprint: string): ChipProps {
    const person = everyone.find((each) => each.fingerprint === fingerprint);
    const warning = book.data && caution(person);
    return {
      label: `${person?.name ?? fingerprint.slice(0, 12)}${warning ? ` (${warning})` : ""}`,
      title: fingerprint,
      ...warning && { tone: "warn", icon: "alert" },
      onRemove: () => onChange(value.filter((each) => each !== fingerprint)),
    };
  }

  function other(text: string): { view: VNode; take(): void } {
    const isLookUp = isFindable(text);
    const query = isLookUp || status.value.server ? text : "";
    const view = (
      <span class="menu-action">
        <Icon name={query ? "search" : "plus"} />
        <span>
          {query ? phrase`Look up “${query}”${isLookUp ? "" : " on the key server"}` : "Add a contact…"}
        </span>
      </span>
    );
    return { view, take: () => isLookUp ? setSought([...new Set([...sought, text])]) : setAdding({ query }) };
  }

  return (
    <>
      <RecipientPicker
        label={label}
        placeholder={value.length + sought.length === 0 ? "A contact’s name, or anyone’s address" : undefined}
        hint={book.data?.contacts.length === 0 && value.length + sought.length === 0 &&
          `You have no contacts yet. Type an address to look it up${
            currentIdentity.value ? ", or select the box to try it on yourself" : ""
          }.`}
        chips={[
          ...value.map(chipOf),
          ...sought.map((who): ChipProps => ({
            label: who,
            tone: "warn",
            icon: "search",
            onRemove: () => drop(who),
          })),
        ]}
        unsettled={sought.length > 0 ? "Accept or remove each one whom you looked up." : ""}
        find={(text) => matching(everyone, text).filter(({ fingerprint }) => !value.includes(fingerprint))}
        onPick={({ fingerprint }) => add(fingerprint)}
        other={book.data && other}
      />
      <ErrorNote error={book.error} onRetry={book.reload} />
      {sought.map((who) => (
        <LookUp
          key={who}
          who={who}
          accept={({ held }) => held ? "Use this identity" : "Add and use this identity"}
          onAccepted={({ fingerprint }) => (drop(who), add(fingerprint))}
        />
      ))}
      {adding && (
        // The dialog's forms must not submit the one that this field is in.
        <div class="boxless" onSubmit={(event) => event.stopPropagation()}>
          <AddContact
            query={adding.query}
            onAdded={(added) => add(...added.map(({ fingerprint }) => fingerprint))}
            onClose={() => setAdding(undefined)}
          />
        </div>
      )}
    </>
  );
}

const NAMED = 20;

/** "bob, carol and you". */
export function Names({ people }: { people: readonly Relative[] }): VNode {
  const isSelf = ({ fingerprint }: Relative): boolean => fingerprint === currentIdentity.value?.fingerprint;
  const others = people.filter((each) => !isSelf(each));
  const parts = [
    ...others.slice(0, NAMED).map((each) => <Who key={each.fingerprint} {...each} />),
    ...others.length > NAMED ? [`${others.length - NAMED} more`] : [],
    ...people.some(isSelf) ? ["you"] : [],
  ];
  return (
    <>{parts.flatMap((part, index) => [index > 0 && (index < parts.length - 1 ? ", " : " and "), part])}</>
  );
}
