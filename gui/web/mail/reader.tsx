/** The reading pane. */
import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import type { FolderView, ReplyKind } from "../../../email/client/mod.ts";
import type { MessageRef } from "../../../email/client/shapes/mod.ts";
import { Button, IconButton, saveUrl, useAction, useAnswer } from "../../ui/mod.ts";
import { ErrorNote, Loaded } from "../components/mod.ts";
import { call } from "../lib/client.ts";
import { go } from "../lib/router.ts";
import { revision } from "../lib/status.ts";
import { PassphraseForm } from "../open/message.tsx";
import { Actions } from "./actions.tsx";
import { AnsweredMessages } from "./held.tsx";
import { OpenedMail } from "../letter/message.tsx";
import { mailChanged } from "./state.ts";
import { reportOutcome } from "./outcome.ts";
import { MailVerdict } from "../letter/verdict.tsx";
import * as contact from "../../api/first-contact.ts";
import * as api from "../../api/mail.ts";

export function Reader({ at: ref, folders }: { at: MessageRef; folders: readonly FolderView[] }): VNode {
  const [anyway, setAnyway] = useState(false);
  const [given, setGiven] = useState<{ passphrase: string }>();
  const query = useAnswer(
    () => call(api.openMessage, { ref, anyway, ...given }, { quiet: true }),
    [revision.value, given],
    String(anyway),
  );
  const { needs, withheld, verdict } = query.data?.assessment ?? {};
  const action = useAction();
  const { uid, ...place } = ref;
  const selection = { ...place, uids: [uid] };

  useEffect(() => {
    // A folder may be read-only, which is no reason to disturb the reader.
    if (query.data) {
      call(api.setFlag, { selection, flag: "seen", on: true }, { unlock: false }).then(mailChanged, () => {});
    }
  }, [!!query.data]);

  const close = (): void => go("mail", "box", ref.account, ref.folder);
  const answer = (kind: ReplyKind) => () =>
    action.run(async () => go("mail", "write", await call(api.startReply, { ref, kind, anyway })));

  return (
    <article class="stack">
      <div class="mail-tools">
        <span class="mail-back">
          <IconButton icon="back" label="Back to the list" onClick={close} />
        </span>
        <span class="mail-answers">
          <Button small icon="reply" disabled={!query.data} onClick={answer("reply")}>Reply</Button>
          {query.data && query.data.to.length + query.data.cc.length > 1 && (
            <Button small onClick={answer("reply-all")}>Reply all</Button>
          )}
          <Button small icon="forward" disabled={!query.data} onClick={answer("forward")}>Forward</Button>
        </span>
        <span class="mail-tools-end">
          <IconButton
            icon="download"
            label="Save the original message"
            onClick={() => action.run(async () => saveUrl(await call(api.getSource, { ref })))}
          />
          <Actions {...{ selection, folders, action }} onDone={close} />
        </span>
      </div>
      <ErrorNote error={action.error} />
      <Loaded query={query}>
        {(message) => (
          <OpenedMail
            message={message}
            onAddPerson={(fingerprint) => call(contact.addPerson, { ref, fingerprint, anyway })}
            onAnswer={async (fingerprint) => {
              const sent = await call(contact.answer, { ref, fingerprint });
              if (!reportOutcome(sent, "Your answer is sent.")) go("mail", "outbox");
            }}
            onSave={(index) =>
              action.run(async () => saveUrl(await call(api.getFile, { ref, index, anyway })))}
          >
            <MailVerdict
              message={message}
              onAdd={() => call(api.addSigner, { ref })}
              onAnyway={() => setAnyway(true)}
              asksPassphrase={needs === "passphrase"}
            />
            {needs === "passphrase" && (
              <PassphraseForm
                failure={given && withheld}
                onPassphrase={(passphrase) => setGiven({ passphrase })}
              />
            )}
            <AnsweredMessages
              by={[verdict?.signer, ...message.people.map(({ fingerprint }) => fingerprint)]}
            />
          </OpenedMail>
        )}
      </Loaded>
    </article>
  );
}
