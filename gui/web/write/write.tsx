import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { EbpError } from "../../../core/mod.ts";
import { printableLines, toHex, toUtf8 } from "../../../core/text/mod.ts";
import type { Mode } from "../../api/mod.ts";
import {
  Banner,
  Button,
  Checkbox,
  Choice,
  Form,
  Lines,
  phrase,
  saveFile,
  Strong,
  TextArea,
  useAction,
} from "../../ui/mod.ts";
import {
  BOX_CHARACTERS,
  Card,
  ErrorNote,
  FormDialog,
  More,
  Page,
  ShareOut,
  Step,
} from "../components/mod.ts";
import { call } from "../lib/client.ts";
import { isTouch } from "../lib/device.ts";
import { edition } from "../lib/edition.ts";
import { copyText } from "../lib/save.ts";
import { canShare } from "../lib/share.ts";
import { currentIdentity } from "../lib/status.ts";
import { AudienceFields, audienceOf, NO_SECRET } from "../sealing/audience.tsx";
import { Outlook, SealedBanner } from "../sealing/notes.tsx";
import { type Draft, draft, edit, startOver, type Written } from "./draft.ts";
import * as api from "../../api/messages.ts";

const MODES: Record<Mode, { verb: string; label: string; about: string }> = {
  both: {
    verb: "Encrypt and sign",
    label: "Encrypt and sign",
    about: "Only the people you choose can read it, and they can tell that it is from you.",
  },
  encrypt: {
    verb: "Encrypt",
    label: "Encrypt only",
    about: "Only the people you choose can read it. Nothing shows who wrote it.",
  },
  sign: {
    verb: "Sign",
    label: "Sign only",
    about: "Anyone can read it, and can tell that you wrote it.",
  },
};

async function sha256(text: string): Promise<string> {
  return toHex(new Uint8Array(await crypto.subtle.digest("SHA-256", toUtf8(text).slice())));
}

/** What is not signed gets no copy for its author, as that would show who wrote it. */
function readersOf(shown: Draft): ReturnType<typeof audienceOf> {
  const { mode, by, to, mine } = shown;
  if (mode === "sign") return {};
  if (by === "people" && to.length === 0) {
    throw new EbpError("invalid-argument", "choose who can read it", "pick at least one person under To");
  }
  return audienceOf({ ...shown, mine: mine && mode === "both" });
}

/** `shown` is the draft as it was on the screen when the user agreed to it. */
async function write(shown: Draft): Promise<void> {
  const { mode, text, to } = shown;
  const signer = mode === "encrypt" ? undefined : currentIdentity.peek()!.name;
  const detached = mode === "sign" && shown.detached;
  const reply = await call(api.write, {
    text,
    ...readersOf(shown),
    sign: signer === undefined ? undefined : { identity: signer, confirmed: await sha256(text), detached },
  });
  // What was typed meanwhile is not in the result, so the result must not pass for it.
  if (draft.peek().text !== text || draft.peek().to !== to) {
    throw new EbpError("conflict", "the message was changed meanwhile", "try again");
  }
  // An answer can be edited and sealed again, and its passphrase is still held by what it answers.
  edit({ written: { ...reply, signer, detached }, ...!shown.answering && NO_SECRET });
}

function Editor(): VNode {
  const identity = currentIdentity.value;
  const shown: Draft = identity ? draft.value : { ...draft.value, mode: "encrypt" };
  const { mode, text, by, to, mine, detached } = shown;
  const action = useAction();
  const [reviewing, setReviewing] = useState(false);
  const submit = (): Promise<void> =>
    action.run(async () => {
      readersOf(shown);
      if (mode !== "encrypt" && printableLines(text) !== text) setReviewing(true);
      else await write(shown);
    });
  const change = (next: Partial<Draft>): void => (action.clear(), edit(next));
  return (
    <>
      <Form onSubmit={submit}>
        {(identity || !shown.answering) && (
          <Choice
            label="Protection"
            hideLabel
            hint={MODES[mode].about + (identity ? "" : " To sign, you need an identity.")}
            disabled={!identity}
            value={mode}
            onChange={(mode) => change({ mode })}
            options={Object.entries(MODES).map(([each, { label }]) => [each as Mode, label])}
          />
        )}
        {mode !== "sign" && (
          <AudienceFields
            label="Who can read it"
            toLabel="To"
            thing="message"
            value={shown}
            onChange={change}
          />
        )}
        <TextArea
          label="Message"
          required
          rows={isTouch() ? 6 : 10}
          value={text}
          onChange={(text) => edit({ text })}
        />
        {mode === "both" && by === "people" && (
          <Checkbox
            label="Let me read it later, too"
            value={mine}
            onChange={(mine) => edit({ mine })}
          />
        )}
        {mode === "sign" && (
          <More>
            <Checkbox
              label="Make a separate signature"
              hint="It leaves out the text. Whoever checks it needs both."
              value={detached}
              onChange={(detached) => edit({ detached })}
            />
          </More>
        )}
        {mode !== "sign" && by === "people" && to.length > 0 && (
          // The size of a text never decides its format.
          <Outlook
            recipients={[...to]}
            kind="text"
            size={0}
            signed={mode === "both"}
            self={mine && mode === "both"}
          />
        )}
        <ErrorNote error={action.error} />
        <div class="row submit-line">
          <Button submit kind="primary" icon={mode === "sign" ? "shield" : "lock"} busy={action.busy}>
            {MODES[mode].verb}
          </Button>
          {mode !== "encrypt" && (
            <span class="hint">
              You sign exactly this text, as <Strong>{identity!.name}</Strong>.
            </span>
          )}
        </div>
      </Form>
      {reviewing && (
        <FormDialog
          wide
          title="Check what you sign"
          submit={MODES[mode].verb}
          onSubmit={() => write(shown)}
          onClose={() => setReviewing(false)}
        >
          <p>
            This text has invisible characters, which can make it read differently elsewhere. Here they are
            written out as <code>\u</code> codes.
          </p>
          <div class="message">
            <Lines>{text}</Lines>
          </div>
        </FormDialog>
      )}
    </>
  );
}

function Result({ written: { armor, sealed, signer, detached } }: { written: Written }): VNode {
  const noun = detached ? "signature" : "message";
  const shares = canShare(true);
  const words = (
    <p>
      {signer === undefined ? "Not signed. " : phrase`Signed as ${signer}. `}
      Nothing has been sent yet: {shares
        ? "share it to any mail or chat app, or copy it."
        : "copy it into any mail or chat, or download it."}
      {detached && " Send the text along with it."}
    </p>
  );
  return (
    <>
      {sealed
        ? <SealedBanner sealed={sealed}>{words}</SealedBanner>
        : <Banner tone="info" icon="shield" title="Signed, not encrypted">{words}</Banner>}
      <div class="row">
        <ShareOut primary message name={`${noun}.asc`} text={`${armor}\n`} />
        <Button kind={shares ? "plain" : "primary"} icon="copy" onClick={() => copyText(armor)}>Copy</Button>
        <Button icon="download" onClick={() => saveFile(`${noun}.asc`, `${armor}\n`)}>Download</Button>
        <span class="row far">
          {draft.value.text && (
            <Button kind="quiet" onClick={() => edit({ written: undefined })}>
              Edit
            </Button>
          )}
          <Button kind="quiet" onClick={startOver}>New message</Button>
        </span>
      </div>
      {armor.length > BOX_CHARACTERS ? <p class="muted">It is too long to show here.</p> : (
        <TextArea
          label={`The finished ${noun}`}
          hideLabel
          mono
          readOnly
          rows={10}
          value={armor}
          onChange={() => {}}
        />
      )}
    </>
  );
}

export function Write(): VNode {
  const { written } = draft.value;
  return (
    <Page
      title="Write"
      about={edition.kind === "web"
        ? "Protect a message here, then send it with any mail or chat app."
        : "Protect a message here, then send it any way you like."}
    >
      <Card>
        <Step key={written ? "result" : "editor"}>{written ? <Result written={written} /> : <Editor />}</Step>
      </Card>
    </Page>
  );
}
