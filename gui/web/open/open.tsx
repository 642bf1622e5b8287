import { signal } from "@preact/signals";
import type { ComponentChildren, VNode } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import type { ErrorInfo } from "../../../core/mod.ts";
import { Busy, Button, errorInfo, LoneButton, useAction } from "../../ui/mod.ts";
import { Card, DropArea, ErrorNote, Page, PasteBox, Step, usePasteAnywhere } from "../components/mod.ts";
import { Offer } from "../contacts/offer.tsx";
import { Decryption } from "../files/decryption.ts";
import { chooseToEncrypt } from "../files/encrypt.tsx";
import { chooseToVerify, Verification, VerificationView } from "../files/verify.tsx";
import { call } from "../lib/client.ts";
import { isTouch } from "../lib/device.ts";
import { go } from "../lib/router.ts";
import { locks, revision, status } from "../lib/status.ts";
import { Answer } from "./answer.tsx";
import { Backup, Link, Revocation } from "./certificates.tsx";
import { EncryptedFile } from "./encrypted-file.tsx";
import { OpenFailure } from "./failure.tsx";
import { Locked, Message, PassphraseForm, SignedTextForm, unlock } from "./message.tsx";
import { openFiles, openText, show, showAsFile, subject, type TextSubject } from "./subject.ts";
import * as api from "../../api/messages.ts";

const TITLES: Record<api.Finding["kind"], string> = {
  "message": "Message",
  "locked": "Message",
  "passphrase": "Sealed with a passphrase",
  "signature": "Signature for a text",
  "file-signature": "Signature for a file",
  "file": "Encrypted file",
  "identities": "Public identity",
  "backup": "Backup of an identity",
  "revocation": "Revocation certificate",
  "link": "Link between two identities",
};

/** A password is asked for unbidden only once for each thing that is opened. */
const asked = new WeakSet<TextSubject>();

/**
 * Looks again whenever the store changes or an identity is unlocked. It shows nothing from before a lock, nor a verdict
 * from before the sender was named.
 */
function useFinding(input: TextSubject): { finding?: api.Finding; error?: ErrorInfo } {
  const [answer, setAnswer] = useState<{ about?: string; finding?: api.Finding; error?: ErrorInfo }>({});
  const [now, unlocked] = [
    `${locks.value}/${input.sender}`,
    status.value.identities.filter((each) => each.unlocked).length,
  ];
  useEffect(() => {
    const { text, signedText, allow, sender, passphrase } = input;
    let wanted = true;
    if (answer.about !== now) setAnswer({});
    call(api.open, { text, signedText, allow, sender, passphrase }).then((finding) => {
      if (!wanted) return;
      if (finding.kind === "file") return showAsFile(input);
      setAnswer({ about: now, finding });
      if (finding.kind === "locked" && !asked.has(input)) unlock(finding.identity);
      asked.add(input);
    }, (error) => wanted && setAnswer({ about: now, error: errorInfo(error) }));
    return () => void (wanted = false);
  }, [input, now, unlocked, revision.value]);
  return answer.about === now ? answer : {};
}

function Found({ input }: { input: TextSubject }): VNode {
  const [{ finding, error }, { text, signedText }] = [useFinding(input), input];
  if (!finding) return error ? <OpenFailure error={error} /> : <Busy>Opening…</Busy>;
  const added = ([first, second]: readonly { name: string }[]): void => {
    show();
    go("contacts", ...second ? [] : [first.name]);
  };
  const view = (): ComponentChildren => {
    switch (finding.kind) {
      case "message":
        return (
          <>
            <Message
              message={finding}
              sender={input.sender}
              onAllow={(allow) => show({ ...input, allow })}
              onSender={(sender) => show({ ...input, sender })}
            />
            {!finding.withheld && <Answer passphrase={input.passphrase} protection={finding.protection} />}
            {signedText !== undefined && finding.verdict.status === "bad" && (
              <LoneButton onClick={() => show({ ...input, signedText: undefined })}>
                Try another text
              </LoneButton>
            )}
          </>
        );
      case "locked":
        return <Locked {...finding} />;
      case "passphrase":
        return (
          <PassphraseForm
            failure={finding.failure}
            onPassphrase={(passphrase) => show({ ...input, passphrase })}
          />
        );
      case "signature":
        return <SignedTextForm onText={(signedText) => show({ ...input, signedText })} />;
      case "identities":
        return <Offer identities={finding.identities} text={text} onAdded={added} />;
      case "backup":
        return <Backup identity={finding.identity} text={text} fileName={input.file?.name} />;
      case "revocation":
        return <Revocation found={finding} text={text} />;
      case "link":
        return <Link found={finding} text={text} />;
    }
  };
  const stage = finding.kind === "message" ? `${finding.verdict.status}/${!finding.withheld}` : finding.kind;
  return <Step key={stage}>{view()}</Step>;
}

const typed = signal("");

export function Open(): VNode {
  const [current, action] = [subject.value, useAction()];
  const [file, setFile] = useState<File>();
  /** Each thing that is opened gets views of its own. */
  const round = useRef(0);

  const take = (open: () => Promise<void>, given?: File): Promise<void> =>
    action.run(async () => {
      show();
      round.current++;
      setFile(given);
      await open();
      typed.value = "";
    });
  const onText = (text: string): Promise<void> => take(() => openText(text));
  const onFiles = (files: File[]): Promise<void> => take(() => openFiles(files), files[0]);

  usePasteAnywhere(onText, onFiles);

  const kind = current instanceof Decryption
    ? "file"
    : current instanceof Verification
    ? "file-signature"
    : current?.kind;
  const card = kind && (
    <Card
      key={round.current}
      title={current instanceof Decryption && current.isMail ? "Mail" : TITLES[kind]}
      actions={<Button kind="quiet" small icon="close" onClick={() => show()}>Close</Button>}
    >
      {current instanceof Decryption
        ? <EncryptedFile decryption={current} />
        : current instanceof Verification
        ? <VerificationView verification={current} />
        : <Found input={current!} />}
    </Card>
  );
  return (
    <Page
      title="Open"
      about={`Paste or ${isTouch() ? "choose" : "drop"} whatever you were sent. EBP works out what it is.`}
    >
      {card
        ? (
          <DropArea onFiles={onFiles}>
            <div class="opened">{card}</div>
          </DropArea>
        )
        : (
          <Card>
            <Step>
              <PasteBox
                label="Message, file, signature, identity or certificate"
                placeholder={`Paste it here, or ${
                  isTouch() ? "choose" : "drop"
                } a file. A whole e-mail will do.`}
                submit="Open"
                multiple
                busy={action.busy}
                value={typed.value}
                onChange={(text) => (typed.value = text, action.clear())}
                {...{ onText, onFiles }}
              >
                <ErrorNote error={action.error} />
                {file && action.error?.code === "not-ebp" && (
                  <div class="row">
                    <span class="hint">If it is an ordinary file:</span>
                    <Button small onClick={() => (chooseToEncrypt(file), go("files", "encrypt"))}>
                      Encrypt it
                    </Button>
                    <Button small onClick={() => (chooseToVerify(file), go("files", "verify"))}>
                      Check its signature
                    </Button>
                  </div>
                )}
              </PasteBox>
            </Step>
          </Card>
        )}
    </Page>
  );
}
