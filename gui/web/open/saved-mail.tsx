/** A mail from a file: a saved `.eml`, or the `message.ebp` of sealed mail. */
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { LoneButton, useAction, useAnswer } from "../../ui/mod.ts";
import { ErrorNote, Loaded } from "../components/mod.ts";
import { download, upload } from "../lib/client.ts";
import { revision } from "../lib/status.ts";
import { OpenedMail } from "../letter/message.tsx";
import { MailVerdict } from "../letter/verdict.tsx";
import { Answer } from "./answer.tsx";
import { needsIdentity, OpenFailure } from "./failure.tsx";
import { PassphraseForm } from "./message.tsx";
import { mayNameSender, SenderButton, SenderMatch } from "./sender.tsx";
import * as api from "../../api/saved-mail.ts";

export function SavedMail({ file, passphrase }: { file: File; passphrase?: string }): VNode {
  const [given, setGiven] = useState<{ anyway?: boolean; sender?: string; passphrase?: string }>({
    passphrase,
  });
  const query = useAnswer(
    () => upload(api.open, given, file, { quiet: true }),
    [given, revision.value],
    given.sender,
  );
  const action = useAction();
  const save = (index?: number): Promise<void> =>
    action.run(async () => download(await upload(api.getFile, { ...given, index }, file)));
  return (
    <article class="stack" aria-label="The mail">
      <Loaded query={query}>
        {(message) => {
          const { needs, verdict, withheld, whole } = message.assessment ?? {};
          if (needsIdentity(withheld)) return <OpenFailure error={withheld} />;
          if (needs === "passphrase") {
            return (
              <PassphraseForm
                failure={given.passphrase === undefined ? undefined : withheld}
                onPassphrase={(passphrase) => setGiven({ ...given, passphrase })}
              />
            );
          }
          return (
            <>
              <OpenedMail
                message={message}
                onSave={save}
                onAddPerson={(fingerprint) => upload(api.addSigner, { ...given, fingerprint }, file)}
              >
                <MailVerdict
                  message={message}
                  onAdd={() => upload(api.addSigner, given, file)}
                  onAnyway={() => setGiven({ ...given, anyway: true })}
                >
                  <SenderMatch verdict={verdict} sender={given.sender} />
                  {mayNameSender({ verdict, withheld }) && (
                    <div class="row">
                      <SenderButton
                        withheld={withheld}
                        onSender={(sender) => setGiven({ ...given, sender })}
                      />
                    </div>
                  )}
                </MailVerdict>
              </OpenedMail>
              {whole && !withheld && (
                <LoneButton icon="download" onClick={() => save()}>Save it decrypted</LoneButton>
              )}
              {!withheld && <Answer passphrase={given.passphrase} protection={message.assessment?.sealed} />}
            </>
          );
        }}
      </Loaded>
      <ErrorNote error={action.error} />
    </article>
  );
}
