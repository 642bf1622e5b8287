/** What is kept on this computer: drafts and the outbox. */
import type { VNode } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import type { Outgoing } from "../../../email/client/mod.ts";
import { Badge, Banner, Button, IconButton, Text, type Tone, useAction } from "../../ui/mod.ts";
import { Empty, ErrorNote, FormDialog, Item, Loaded } from "../components/mod.ts";
import { call } from "../lib/client.ts";
import { notify } from "../lib/notices.ts";
import { go, href, route } from "../lib/router.ts";
import { currentIdentity } from "../lib/status.ts";
import { countText, plainWords } from "../lib/words.ts";
import { HeldMessages } from "./held.tsx";
import { reportOutcome } from "./outcome.ts";
import { subjectText, timeText } from "../letter/words.ts";
import { mailChanged, pulse, takePulse, useMail } from "./state.ts";
import * as api from "../../api/mail.ts";

const PULSE_MS = 1500;
/** Outside the Mail section, only every so many pulses are taken. */
const SLOW_PULSE = 8;

const isStuck = ({ state, overdue }: Outgoing): boolean =>
  overdue || state === "failed" || state === "unsure";
const stuckText = (count: number): string =>
  `${countText(count, "message in the outbox needs", "messages in the outbox need")} your attention`;

/** Keeps the pulse fresh, and tells of mail that has not gone, wherever the user is. */
export function MailWatch(): null {
  const inMail = route.value[0] === "mail";
  const stuck = pulse.value.outbox.filter(isStuck).map(({ id }) => id);
  useEffect(() => {
    void takePulse();
    const timer = setInterval(takePulse, PULSE_MS * (inMail ? 1 : SLOW_PULSE));
    return () => clearInterval(timer);
  }, [inMail]);
  useEffect(() => {
    if (stuck.length > 0 && !inMail) notify(`Mail: ${stuckText(stuck.length)}.`, "warn");
  }, [stuck.join()]);
  const answers = pulse.value.outbox.reduce((sum, { answers = 0 }) => sum + answers, 0);
  const told = useRef(0);
  useEffect(() => {
    if (answers > told.current) {
      notify("Mail: an invitation has been answered. Your message waits in the outbox.");
    }
    told.current = answers;
  }, [answers]);
  return null;
}

export function OutboxNote(): VNode | null {
  const stuck = pulse.value.outbox.filter(isStuck);
  if (stuck.length === 0) return null;
  return (
    <Banner tone="warn" icon="clock" title={stuckText(stuck.length)}>
      {stuck.some(({ overdue, refused }) => overdue && refused.length === 0) && (
        <p>Scheduled mail is overdue.</p>
      )}
      {currentIdentity.value?.unlocked && (
        <p>
          <a href={href("mail", "outbox")}>Open the outbox</a>
        </p>
      )}
    </Banner>
  );
}

export function DiscardDialog(props: { onSubmit: () => unknown; onClose: () => void }): VNode {
  return (
    <FormDialog title="Discard this draft?" submit="Discard" danger {...props}>
      <p>Its text and attachments are deleted.</p>
    </FormDialog>
  );
}

export function Drafts(): VNode {
  const query = useMail(api.listDrafts, {});
  const [doomed, setDoomed] = useState<string>();
  return (
    <div class="stack">
      <header>
        <h2>My drafts</h2>
        <p class="hint">They are encrypted to you, and never leave this computer.</p>
      </header>
      <Loaded query={query}>
        {(drafts) =>
          drafts.length === 0
            ? <Empty icon="write" title="No drafts">What you write is saved here as you type.</Empty>
            : (
              <ul class="items">
                {drafts.map(({ id, subject, to, saved, error }) => (
                  <Item
                    key={id}
                    title={
                      <a href={href("mail", "write", id)}>
                        <Text>{error ? "A draft that is not open" : subjectText(subject)}</Text>
                      </a>
                    }
                    about={error ? plainWords(error.message) : (
                      <>
                        <Text>{to.join(", ") || "No recipient yet"}</Text> · {timeText(saved, "long")}
                      </>
                    )}
                  >
                    <IconButton icon="trash" label="Discard" onClick={() => setDoomed(id)} />
                  </Item>
                ))}
              </ul>
            )}
      </Loaded>
      {doomed && (
        <DiscardDialog
          onClose={() => setDoomed(undefined)}
          onSubmit={() => call(api.discardDraft, { id: doomed }).then(mailChanged)}
        />
      )}
    </div>
  );
}

export function Outbox(): VNode {
  const { outbox } = pulse.value;
  const going = outbox.filter(({ state }) => state !== "held");
  return (
    <div class="stack">
      <header>
        <h2>Outbox</h2>
        <p class="hint">Mail goes out from here while EBP is running.</p>
      </header>
      {outbox.length === 0 && (
        <Empty icon="check" title="Nothing is waiting">
          Scheduled mail, mail that waits for a key, and mail that could not be sent, is kept here.
        </Empty>
      )}
      {going.length < outbox.length && <HeldMessages />}
      {going.length > 0 && (
        <ul class="items">{going.map((entry) => <Entry key={entry.id} entry={entry} />)}</ul>
      )}
    </div>
  );
}

function labelOf({ state, overdue, error, delivered, refused }: Outgoing): [Tone, string] {
  if (state === "waiting" && delivered.length > 0) return ["warn", "Sent to some; will try again"];
  if (state === "waiting") {
    return overdue && refused.length === 0
      ? ["warn", "Overdue"]
      : error
      ? ["warn", "Will try again"]
      : ["info", "Scheduled"];
  }
  if (state === "failed") return ["bad", delivered.length > 0 ? "Sent to some" : "Not sent"];
  return state === "unsure"
    ? ["warn", "May have been sent"]
    : state === "sent"
    ? ["neutral", "Sent"]
    : ["info", "Sending…"];
}

function Entry({ entry }: { entry: Outgoing }): VNode {
  const { id, subject, at, state, pending, delivered, refused, error, filingError, keepCredential } = entry;
  const action = useAction();
  const [tone, label] = labelOf(entry);
  const retry = (): Promise<void> =>
    action.run(async () => reportOutcome(await call(api.retrySending, { id })));

  async function withdraw(): Promise<void> {
    await call(api.withdraw, { id });
    mailChanged();
    if (state !== "sent") go("mail", "write", id);
  }

  const verb = {
    waiting: "Send now",
    failed: "Try again",
    unsure: "Send again",
    sent: filingError ? "Try filing again" : "Finish now",
    sending: "",
    held: "",
  }[state];
  return (
    <li class="item">
      <div class="stack tight">
        <div class="row">
          <span class="item-title">
            <Text>{subjectText(subject)}</Text>
          </span>
          <Badge tone={tone}>{label}</Badge>
        </div>
        <div class="hint">
          {pending.length > 0 && (
            <p>
              {state === "failed" ? "Not sent to" : "To"} <Text>{pending.join(", ")}</Text>
            </p>
          )}
          {delivered.length > 0 && (
            <p>
              Sent to <Text>{delivered.join(", ")}</Text>
            </p>
          )}
          {at > 0 && (
            <p>
              {timeText(at, "long")}
              {state === "waiting" && (keepCredential ? ", even if EBP is locked" : ", if EBP is unlocked")}
            </p>
          )}
        </div>
        {refused.map(({ address, reason, temporary }) => (
          <p key={address}>
            The server {temporary ? "put off" : "refused"} <Text>{address}</Text>: <Text>{reason}</Text>
          </p>
        ))}
        {error && (refused.length === 0 || state === "unsure") && (
          <p>{plainWords(error.message)} {plainWords(error.hint)}</p>
        )}
        {filingError && (
          <p>It was sent, but no copy could be put in Sent. {plainWords(filingError.message)}</p>
        )}
        <ErrorNote error={action.error} />
        {state !== "sending" && (
          <div class="row">
            <Button small busy={action.busy} onClick={retry}>{verb}</Button>
            <Button small kind="quiet" onClick={() => action.run(withdraw)}>
              {state === "sent" ? "Dismiss" : "Take back and edit"}
            </Button>
          </div>
        )}
      </div>
    </li>
  );
}
