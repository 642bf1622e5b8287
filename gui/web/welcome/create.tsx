import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { EbpError, type SigningType } from "../../../core/mod.ts";
import { create, newMnemonic } from "../../api/identities.ts";
import { Banner, Button, Checkbox, Form, TextField, useAction } from "../../ui/mod.ts";
import { ErrorNote, More } from "../components/mod.ts";
import { LabelField, SigningField, SlowKeys, useNewPassword } from "../identities/fields.tsx";
import { call } from "../lib/client.ts";
import { go, href, moveOn } from "../lib/router.ts";
import { status, storeChanged } from "../lib/status.ts";
import { Actions, Step } from "./step.tsx";

/** The places, counted from 1, of the words that are asked for again. */
const CHECKED = [4, 13, 22];

interface WordsProps {
  readonly mnemonic: string;
  readonly signingType: SigningType;
  readonly onKept: () => Promise<void>;
  readonly onBack: () => void;
}

/** They are shown only here, so the identity is made only once they are known to be on paper. */
function RecoveryWords({ mnemonic, signingType, onKept, onBack }: WordsProps): VNode {
  const [words, action] = [mnemonic.split(" "), useAction()];
  const [[checking, setChecking], [typed, setTyped]] = [
    useState(false),
    useState<Record<number, string>>({}),
  ];
  function check(): Promise<void> {
    const wrong = CHECKED.find((place) => typed[place]?.trim().toLowerCase() !== words[place - 1]);
    if (wrong) {
      throw new EbpError("invalid-argument", `word ${wrong} is not right`, "go back and compare your copy");
    }
    return onKept();
  }
  if (!checking) {
    return (
      <Step
        stage={1}
        title="Write these words down"
        about="In this order, they bring your identity back on any device, even without its password."
      >
        <ol class="welcome-words" translate={false}>
          {words.map((word, index) => <li key={index}>{word}</li>)}
        </ol>
        <Banner tone="warn" title="Whoever has them has your keys">
          <p>Keep them on paper. EBP does not store them, and cannot show them again.</p>
          {signingType === "sphincs" && (
            <p>Also write down “SLH-DSA”: to restore, you must choose it again under More options.</p>
          )}
        </Banner>
        <Actions>
          <Button kind="quiet" onClick={onBack}>Back</Button>
          <Button kind="primary" onClick={() => setChecking(true)}>I have written them down</Button>
        </Actions>
      </Step>
    );
  }
  return (
    <Step stage={1} title="Check your copy" about="Type three of the words from your paper.">
      <Form onSubmit={() => action.run(check)}>
        {CHECKED.map((place, index) => (
          <TextField
            key={place}
            label={`Word ${place}`}
            required
            autofocus={index === 0}
            value={typed[place] ?? ""}
            onChange={(word) => setTyped({ ...typed, [place]: word })}
          />
        ))}
        <ErrorNote error={action.error} />
        <SlowKeys busy={action.busy} signingType={signingType} />
        <Actions>
          <Button kind="quiet" onClick={() => (action.clear(), setChecking(false))}>Back</Button>
          <Button submit kind="primary" busy={action.busy}>Create identity</Button>
        </Actions>
      </Form>
    </Step>
  );
}

/** The words have a route, as a phone's own Back is the usual way out of a screen. */
export function Create({ atWords }: { atWords: boolean }): VNode {
  const [action, password] = [useAction(), useNewPassword("Password")];
  const [[fullName, setFullName], [email, setEmail], [name, setName]] = [
    useState(""),
    useState(""),
    useState(""),
  ];
  const [signingType, setSigningType] = useState<SigningType>("dilithium");
  const [derived, setDerived] = useState(false);
  const [plain, setPlain] = useState(false);
  // Going back keeps the words, which may already be on paper.
  const [mnemonic, setMnemonic] = useState("");
  const [first] = useState(status.value.identities.length === 0);
  // A reload takes the words away, and Forward must not show them for an identity that will not come from them.
  const hasWords = derived && mnemonic !== "";
  useEffect(() => void (atWords && !hasWords && moveOn("welcome", "create")), [atWords]);

  async function make(): Promise<void> {
    const made = await call(create, {
      name: name.trim() || undefined,
      password: password.read(),
      signingType,
      hybrid: !plain,
      words: derived ? { mnemonic } : undefined,
      fullName: fullName.trim(),
      email: email.trim(),
    });
    await storeChanged();
    moveOn("welcome", "keep", made.name);
  }

  async function submit(): Promise<void> {
    if (!derived) return make();
    await password.check();
    setMnemonic(mnemonic || await call(newMnemonic, {}));
    go("welcome", "create", "words");
  }

  if (atWords && hasWords) {
    return (
      <RecoveryWords
        {...{ mnemonic, signingType }}
        onKept={make}
        onBack={() => history.back()}
      />
    );
  }
  const label = <LabelField value={name} onChange={setName} />;
  return (
    <Step
      stage={1}
      title="Create your identity"
      about="Your name and address are optional. People you share it with will see them."
    >
      <Form onSubmit={() => action.run(submit)}>
        <div class="columns">
          <TextField label="Your name" autofocus value={fullName} onChange={setFullName} />
          <TextField label="E-mail address" type="email" value={email} onChange={setEmail} />
        </div>
        {!first && label}
        {password.fields}
        <More>
          <Checkbox
            label="Make it from recovery words"
            hint="24 words on paper that bring the identity back, without a backup file or the password."
            value={derived}
            onChange={setDerived}
          />
          <SigningField value={signingType} onChange={setSigningType} />
          <Checkbox
            label="Leave out the hybrid key"
            hint="For someone who reads with the reference implementation, which opens nothing sealed. You can add it later."
            value={plain}
            onChange={setPlain}
          />
          {first && label}
        </More>
        <ErrorNote error={action.error} />
        <SlowKeys busy={action.busy && !derived} signingType={signingType} />
        <Actions>
          <Button kind="quiet" href={href("welcome")}>Back</Button>
          <Button submit kind="primary" busy={action.busy}>
            {derived ? "Show the words" : "Create identity"}
          </Button>
        </Actions>
      </Form>
    </Step>
  );
}
