/** Messages that wait for keys: who has answered, and the click that sends each. */
import type { ComponentChildren, VNode } from "preact";
import { useState } from "preact/hooks";
import { EbpError } from "../../../core/mod.ts";
import type { Awaited, HeldMessage, Offer } from "../../../email/client/mod.ts";
import {
  AddressBadge,
  Badge,
  Button,
  Fingerprint,
  FingerprintLine,
  LoneButton,
  phrase,
  type Query,
  Strong,
  Text,
  useAction,
} from "../../ui/mod.ts";
import { ErrorNote, FormDialog, Loaded } from "../components/mod.ts";
import { call } from "../lib/client.ts";
import { go } from "../lib/router.ts";
import { storeChanged } from "../lib/status.ts";
import { plainWords } from "../lib/words.ts";
import { Identity } from "../letter/carried.tsx";
import { reportOutcome } from "./outcome.ts";
import { subjectText, timeText } from "../letter/words.ts";
import { mailChanged, pulse, useMail } from "./state.ts";
import * as api from "../../api/first-contact.ts";
import { withdraw } from "../../api/mail.ts";

const useHeld = (): Query<HeldMessage[]> => useMail(api.listHeld, {});

export function HeldMessages(): VNode {
  return (
    <Loaded query={useHeld()}>
      {(all) => <>{all.map((message) => <Held key={message.id} message={message} />)}</>}
    </Loaded>
  );
}

interface AnsweredProps {
  /** Only those that one of these identities has answered. */
  readonly by?: readonly (string | undefined)[];
  /** What stands here while there are none. */
  readonly children?: ComponentChildren;
}

/** The waiting messages that have an answer, for outside the outbox. */
export function AnsweredMessages(props: AnsweredProps): VNode {
  return pulse.value.outbox.some(({ answers }) => answers) ? <Answered {...props} /> : <>{props.children}</>;
}

function Answered({ by, children }: AnsweredProps): VNode {
  const answered = (useHeld().data ?? []).filter(({ recipients }) =>
    recipients.flatMap(({ offers }) => offers).some(({ fingerprint }) => by?.includes(fingerprint) ?? true)
  );
  if (answered.length === 0) return <>{children}</>;
  return <div class="stack">{answered.map((message) => <Held key={message.id} message={message} />)}</div>;
}

function Held({ message: { id, subject, recipients, error } }: { message: HeldMessage }): VNode {
  const [action, [doubt, setDoubt]] = [useAction(), useState<string>()];
  const going = recipients.flatMap(({ address, to }) => to ? [{ address, ...to }] : []);
  const [isWhole, sealed] = [going.length === recipients.length, going.every((each) => each.sealed)];
  const isAdding = recipients.some(({ state }) => state === "answered");

  async function release(disclose?: boolean): Promise<void> {
    const to = going.map(({ address, fingerprint }) => ({ address, fingerprint }));
    try {
      if (!reportOutcome(await call(api.release, { id, to, sealed, disclose }))) go("mail", "outbox");
    } catch (error) {
      if (!(error instanceof EbpError) || error.code !== "needs-force") throw error;
      setDoubt(error.message);
    } finally {
      mailChanged();
      await storeChanged();
    }
  }

  async function takeBack(): Promise<void> {
    await call(withdraw, { id });
    mailChanged();
    go("mail", "write", id);
  }

  return (
    <section class="mail-held stack" aria-label="A message that waits for keys">
      <header class="stack tight">
        <div class="row">
          <span class="item-title">
            <Text>{subjectText(subject)}</Text>
          </span>
          <Badge tone="info" icon="clock">
            {isWhole && going.length > 0 ? "Ready to send" : "Waiting for keys"}
          </Badge>
        </div>
        <p class="hint">Your message is encrypted on this computer, and goes only when you send it.</p>
      </header>
      {error && <p>{plainWords(error.message)} {plainWords(error.hint)}</p>}
      {recipients.map((each) => <Recipient key={each.address} id={id} awaited={each} />)}
      {!sealed && (
        <p>Not everyone has a hybrid key, so it goes in the older format, and its subject will show.</p>
      )}
      {!isWhole && going.length > 0 && (
        <p class="hint">
          {phrase`Sent now, it goes only to ${
            going.map(({ address }) => address).join(", ")
          }, and names no one else.`} It goes on waiting for the others.
        </p>
      )}
      <ErrorNote error={action.error} />
      <div class="row">
        {going.length > 0 && (
          <Button
            small
            kind={isWhole ? "primary" : "plain"}
            icon="send"
            busy={action.busy}
            onClick={() => action.run(() => release())}
          >
            {isAdding ? "Add and send" : "Send"}
            {!isWhole && " to those who have a key"}
          </Button>
        )}
        <Button small kind="quiet" onClick={() => action.run(takeBack)}>Take back and edit</Button>
      </div>
      {doubt && (
        <FormDialog
          title="Show them what you quote?"
          submit="Send it to them"
          danger
          onSubmit={() => release(true)}
          onClose={() => setDoubt(undefined)}
        >
          <p>{plainWords(doubt)}</p>
        </FormDialog>
      )}
    </section>
  );
}

function Evidence({ offer: { from, signed, refers } }: { offer: Offer }): VNode {
  return (
    <p class="hint">
      {phrase`This rests only on ${signed ? "a signed" : "an unsigned"} mail from ${from}.`} {refers
        ? "It answers your invitation, which anyone who can read their mail could do."
        : <strong>It does not answer your invitation, and anyone can put that address on a mail.</strong>}
    </p>
  );
}

function Recipient({ id, awaited }: { id: string; awaited: Awaited }): VNode {
  const { address, state, key, problem, offers, invitation, invitedAt } = awaited;
  const [action, [chosen, setChosen]] = [useAction(), useState<string>()];
  const again = (): Promise<void> =>
    action.run(async () => reportOutcome(await call(api.inviteAgain, { id, address }), "Invitation sent."));
  const choice = (fingerprint: string): VNode | false =>
    state === "conflict" && (
      <LoneButton small onClick={() => setChosen(fingerprint)}>This one is theirs…</LoneButton>
    );
  const shown = state === "ready" ? [] : offers.filter(({ fingerprint }) => fingerprint !== key?.fingerprint);
  return (
    <div class="stack tight" role="group" aria-label={address}>
      <div class="row">
        <Strong>{address}</Strong>
        {state === "conflict" && <Badge tone="bad" icon="alert">Conflict</Badge>}
        {state === "answered" && <Badge tone="info" icon="reply">Answered</Badge>}
        {state === "ready" && key && (
          <>
            <span class="muted">
              <Text>{key.name ?? ""}</Text> <Fingerprint short value={key.fingerprint} />
            </span>
            {key.trust !== "chosen" && <AddressBadge {...key} trust={key.trust} />}
            {key.caution && <Badge tone="warn">{key.caution}</Badge>}
          </>
        )}
        {state === "waiting" && invitation && (
          <>
            {invitation === "sent"
              ? <Badge>Invited {timeText(invitedAt, "long")}</Badge>
              : <Badge tone="warn" icon="alert">The invitation has not gone</Badge>}
            <Button small kind="quiet" busy={action.busy} onClick={again}>Invite again</Button>
          </>
        )}
        {state === "waiting" && !invitation && <Badge tone="warn" icon="alert">No key</Badge>}
      </div>
      {problem && <p>{plainWords(problem.message)}</p>}
      {state === "conflict" && (
        <p>
          Different identities claim this address, so someone may be posing as them. Ask them for their
          fingerprint, by phone or in person.
        </p>
      )}
      {state === "conflict" && key && (
        <div class="mail-person stack tight">
          <p>{phrase`Your contact ${key.name}`}</p>
          <FingerprintLine value={key.fingerprint} />
          {choice(key.fingerprint)}
        </div>
      )}
      {shown.map((offer) => (
        <div key={offer.fingerprint} class="mail-person stack tight">
          <Identity person={offer} />
          <FingerprintLine value={offer.fingerprint} />
          <Evidence offer={offer} />
          {offer.status === "active" && choice(offer.fingerprint)}
        </div>
      ))}
      <ErrorNote error={action.error} />
      {chosen && (
        <FormDialog
          title="Confirm this address"
          submit="Confirm"
          onClose={() => setChosen(undefined)}
          onSubmit={() => call(api.settle, { id, address, fingerprint: chosen }).then(storeChanged)}
        >
          <p>
            Mail to <Strong>{address}</Strong> will be encrypted to this identity, and to no other:
          </p>
          <FingerprintLine boxed value={chosen} />
          <p class="muted">
            Confirm it only if its owner gave you this fingerprint by another way than mail.
          </p>
        </FormDialog>
      )}
    </div>
  );
}
