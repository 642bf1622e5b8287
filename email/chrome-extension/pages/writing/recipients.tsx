/** Whom a message is for: the site's chips, each with the identity that it stands for, and anyone added. */
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { AddressTrust, Person } from "../../backend/api.ts";
import { call } from "../../backend/channel.ts";
import type { Chip } from "../../messages.ts";
import { sentence } from "../../words.ts";
import { Button, Fingerprint, Text, useQuery } from "../parts.tsx";

export interface Row {
  /** Absent for someone whom the user added here. */
  readonly chip?: Chip;
  readonly person?: Person;
  readonly conflict?: string;
  /** The user accepts that this recipient cannot read the message. */
  readonly leftOut?: boolean;
}

export async function rowsFor(chips: readonly Chip[]): Promise<Row[]> {
  const { recipients } = await call("recipients", {
    addresses: chips.flatMap(({ address }) => address ?? []),
  });
  return chips.map((chip) => ({ ...recipients.find(({ address }) => address === chip.address), chip }));
}

export const isSettled = ({ person, leftOut }: Row): boolean => !!leftOut || (!!person && !person.objection);

export function readersIn(rows: readonly Row[]): Person[] {
  const people = rows.flatMap(({ person, leftOut }) => person && !leftOut ? person : []);
  return [...new Map(people.map((person) => [person.fingerprint, person])).values()];
}

const TRUST: Record<AddressTrust | "chosen", [string, string]> = {
  confirmed: ["good", "Confirmed by you"],
  verified: ["info", "Server says verified"],
  claimed: ["neutral", "Their own claim"],
  chosen: ["neutral", "Your choice"],
};

function Picker(
  { label, start = "", onPick }: { label: string; start?: string; onPick(person: Person): void },
): VNode {
  const [query, setQuery] = useState(start);
  const { data } = useQuery(async () => ({ query, ...await call("people", { query }) }), [query]);
  const people = data?.people;
  const pick = (person: Person): void => (setQuery(""), onPick(person));
  const onlyFit = data?.query === query && people?.length === 1 && !people[0].objection && people[0];
  return (
    <div class="picker">
      <input
        aria-label={label}
        placeholder={label}
        maxLength={200}
        value={query}
        onInput={(event) => setQuery(event.currentTarget.value)}
        onKeyDown={({ key }) => key === "Enter" && onlyFit && pick(onlyFit)}
      />
      {query &&
        people?.map((person) => (
          <Button
            key={person.fingerprint}
            look="small"
            disabled={!!person.objection}
            onClick={() => pick(person)}
          >
            <Text>{person.name}</Text> <Fingerprint value={person.fingerprint} />
          </Button>
        ))}
      {query && people?.length === 0 && <span class="hint">No contact fits.</span>}
    </div>
  );
}

function whyNot({ chip, person, conflict }: Row): string {
  return sentence(
    person?.objection ?? conflict ??
      (chip?.address ? "no contact has this address" : "the site shows no address, so say who this is"),
  );
}

function RecipientRow({ row, onChange }: { row: Row; onChange(row?: Row): void }): VNode {
  const { chip, person, leftOut } = row;
  const label = chip?.address ?? chip?.label ?? person!.name;
  const [tone, trust] = TRUST[person?.trust ?? "chosen"];
  const field = <span class="field-name">{{ to: "To", cc: "Cc", bcc: "Bcc" }[chip?.field ?? "to"]}</span>;
  if (leftOut) {
    return (
      <li>
        {field}
        <span class="who muted">
          <Text>{label}</Text> will not be able to read it
        </span>
        <Button look="small quiet" onClick={() => onChange({ ...row, leftOut: false })}>Undo</Button>
      </li>
    );
  }
  if (!isSettled(row)) {
    return (
      <li class="unsettled">
        {field}
        <div class="who">
          <p>
            <strong>
              <Text>{label}</Text>
            </strong>{" "}
            <span class="why">{whyNot(row)}</span>
          </p>
          <Picker
            label="Choose a contact"
            start={chip?.address ? "" : label}
            onPick={(person) => onChange({ chip, person })}
          />
        </div>
        <Button look="small quiet" onClick={() => onChange({ ...row, leftOut: true })}>Leave out</Button>
      </li>
    );
  }
  return (
    <li>
      {field}
      <span class="who">
        <strong>
          <Text>{person!.name}</Text>
        </strong>
        {chip && (
          <span class="muted">
            <Text>{label}</Text>
          </span>
        )}
        <Fingerprint value={person!.fingerprint} />
        {chip && <span class={`badge ${tone}`}>{person!.own ? "You" : trust}</span>}
        {person!.caution && <span class="badge warn">{person!.caution}</span>}
      </span>
      <Button
        icon="close"
        label={`Not ${person!.name}`}
        onClick={() => onChange(chip && { chip, conflict: "say who this is" })}
      />
    </li>
  );
}

interface Props {
  readonly rows: readonly Row[];
  readonly canAdd: boolean;
  onChange(rows: Row[]): void;
}

export function Recipients({ rows, canAdd, onChange }: Props): VNode {
  return (
    <ul class="recipients" aria-label="Recipients">
      {rows.map((row, index) => (
        <RecipientRow
          key={index}
          row={row}
          onChange={(next) => onChange(rows.toSpliced(index, 1, ...next ? [next] : []))}
        />
      ))}
      {canAdd && (
        <li class="adding">
          <span class="field-name">To</span>
          <Picker label="Add a contact" onPick={(person) => onChange([...rows, { person }])} />
        </li>
      )}
    </ul>
  );
}
