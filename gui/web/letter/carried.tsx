/** The identities in a mail, as people who can be added. */
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { PersonInMail } from "../../../email/client/mod.ts";
import { Badge, Button, FingerprintLine, PersonLine, phrase, useAction } from "../../ui/mod.ts";
import { ErrorNote } from "../components/mod.ts";
import { notify } from "../lib/notices.ts";
import { storeChanged } from "../lib/status.ts";

export interface PeopleActions {
  readonly onAddPerson: (fingerprint: string) => Promise<unknown>;
  /** Absent where there is no account to answer from. */
  readonly onAnswer?: (fingerprint: string) => Promise<void>;
  readonly onSave: (index: number) => void;
}

/** The name that it has here, or would get. */
export function Identity({ person }: { person: Omit<PersonInMail, "files" | "invites" | "signed"> }): VNode {
  const { name, suggestedName, details, held, address, status, fingerprint, hybrid } = person;
  const shown = name ?? (suggestedName || "No name");
  return (
    <div class="mail-person-line">
      <PersonLine person={{ name: shown, fingerprint, status, hybrid, own: held === "own" }} />
      {details.email && details.email !== address && (
        <p class="hint">{phrase`It gives its own address as ${details.email}.`}</p>
      )}
    </div>
  );
}

function About({ person }: { person: PersonInMail }): VNode {
  const { address, addressKeptBy, details, signed } = person;
  if (addressKeptBy) {
    return (
      <p>
        <strong>{phrase`${address} belongs to ${addressKeptBy} here, with other keys.`}</strong>{" "}
        Adding this identity does not change that. Ask them which fingerprint is theirs.
      </p>
    );
  }
  return (
    <p class="hint">
      {address
        ? phrase`That this is ${address} rests only on this ${signed ? "" : "unsigned "}mail.`
        : details.email
        ? "That is only its claim."
        : "Nothing shows whose this is."} To be sure, compare the fingerprint with its owner.
    </p>
  );
}

function Carried({ person, onAddPerson, onAnswer, onSave }: PeopleActions & { person: PersonInMail }): VNode {
  const { fingerprint, held, hasNews, invites, addressKeptBy, status, files } = person;
  const [action, [answered, setAnswered]] = [useAction(), useState(false)];
  const mayAnswer = !!onAnswer && invites && !addressKeptBy && status === "active" && !answered;

  async function add(): Promise<void> {
    await onAddPerson(fingerprint);
    notify(held ? "The contact is updated." : "Added to your contacts.");
    await storeChanged();
  }

  async function answer(): Promise<void> {
    try {
      await onAnswer!(fingerprint);
      setAnswered(true);
    } finally {
      await storeChanged();
    }
  }

  return (
    <section class="mail-person stack tight" aria-label="An identity in this mail">
      {mayAnswer && <p class="mail-part-title">An invitation to private mail</p>}
      <Identity person={person} />
      {(!held || addressKeptBy) && <FingerprintLine value={fingerprint} />}
      {(!held || addressKeptBy) && <About person={person} />}
      {mayAnswer && (
        <p>Answering sends them your public identity, so that their message can come encrypted.</p>
      )}
      <ErrorNote error={action.error} />
      <div class="row">
        {mayAnswer && (
          <Button
            small
            kind="primary"
            icon="send"
            busy={action.busy}
            onClick={() => action.run(answer)}
          >
            {held ? "Answer" : "Add and answer"}
          </Button>
        )}
        {(!held || hasNews) && (
          <Button
            small
            icon="plus"
            busy={action.busy && !mayAnswer}
            onClick={() => action.run(add)}
          >
            {held ? "Update the contact" : "Add as a contact"}
          </Button>
        )}
        {held === "contact" && !hasNews && <Badge icon="check">In your contacts</Badge>}
        {answered && <Badge icon="send">Answered</Badge>}
        {files.length > 0 && (
          <Button small kind="quiet" icon="download" onClick={() => onSave(files[0])}>Save as a file</Button>
        )}
      </div>
    </section>
  );
}

export function CarriedPeople(
  { people, ...actions }: PeopleActions & { people: readonly PersonInMail[] },
): VNode {
  // The verdict has said all there is of a signer who is known.
  const shown = people.filter(({ signed, held, hasNews, invites }) => !signed || !held || hasNews || invites);
  return <>{shown.map((person) => <Carried key={person.fingerprint} person={person} {...actions} />)}</>;
}
