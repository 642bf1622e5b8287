/** The way to an identity, first or further. Each step has a route, so that reloading the page keeps the place. */
import type { VNode } from "preact";
import { Button } from "../../ui/mod.ts";
import { edition } from "../lib/edition.ts";
import { go, href } from "../lib/router.ts";
import { status } from "../lib/status.ts";
import { Lobby } from "../shell/lobby.tsx";
import { Create } from "./create.tsx";
import { KeepSafe, Publish, Ready } from "./finish.tsx";
import { FromBackup, FromWords } from "./restore.tsx";
import { Option, Step } from "./step.tsx";

function Start(): VNode {
  const first = status.value.identities.length === 0;
  // Most who come to the web app were sent there, and want nothing else.
  const guestFirst = first && edition.kind === "web";
  const guest = (
    <Option
      primary={guestFirst}
      icon="open"
      title="Open something I was sent"
      onClick={() => go("open")}
    >
      Read it and answer it. You need no identity.
    </Option>
  );
  return (
    <Step
      title={first ? "Welcome to EBP" : "Add an identity"}
      about={first
        ? "Send messages and files that only their recipients can read, with keys made to resist quantum computers. Everything happens on this device."
        : "Separate identities keep, say, work and home apart."}
    >
      <div class="stack tight">
        {guestFirst && guest}
        <Option
          primary={!guestFirst}
          icon="key"
          title="Create an identity"
          onClick={() => go("welcome", "create")}
        >
          It takes a minute, and needs no account.
        </Option>
        <Option icon="file" title="Restore from a backup" onClick={() => go("welcome", "backup")}>
          You have a backup or identity file.
        </Option>
        <Option icon="write" title="Restore from recovery words" onClick={() => go("welcome", "words")}>
          You wrote down a mnemonic of 12 to 24 words.
        </Option>
        {first && !guestFirst && guest}
      </div>
      {!first && <Button kind="quiet" href={href("identities")}>Cancel</Button>}
    </Step>
  );
}

function stepAt([step, name]: readonly string[]): VNode {
  if (step === "create") return <Create atWords={name === "words"} />;
  if (step === "backup") return <FromBackup />;
  if (step === "words") return <FromWords />;
  const own = status.value.identities.find((each) => each.name === name);
  if (own) {
    if (step === "keep") return <KeepSafe identity={own.name} />;
    if (step === "publish") return <Publish identity={own.name} />;
    if (step === "ready") return <Ready own={own} />;
    if (step === "restored") return <Ready own={own} restored />;
  }
  return <Start />;
}

/** The later steps name their identity, as another program may switch the current one meanwhile. */
export function Welcome({ path }: { path: readonly string[] }): VNode {
  return <Lobby>{stepAt(path)}</Lobby>;
}
