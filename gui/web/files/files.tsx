import type { VNode } from "preact";
import { Choice } from "../../ui/mod.ts";
import { Card, Page } from "../components/mod.ts";
import { edition } from "../lib/edition.ts";
import { go } from "../lib/router.ts";
import { Decrypt } from "./decrypt.tsx";
import { Encrypt } from "./encrypt.tsx";
import { Sign } from "./sign.tsx";
import { Verify } from "./verify.tsx";

const TASKS = [
  {
    id: "encrypt",
    label: "Encrypt",
    view: Encrypt,
    about: "Seal a file, several files or a folder, so that only the right people can open it.",
  },
  {
    id: "decrypt",
    label: "Decrypt",
    view: Decrypt,
    about: "Open an encrypted file or folder, and see who it is from.",
  },
  {
    id: "sign",
    label: "Sign",
    view: Sign,
    about: "Let anyone check that a file is from you, and unchanged.",
  },
  {
    id: "verify",
    label: "Verify",
    view: Verify,
    about: "Check a file against the signature that came with it.",
  },
];

/** Coming back to Files shows the task that was left, which may still be running. */
let task = TASKS[0];

export function Files({ path }: { path: readonly string[] }): VNode {
  task = TASKS.find(({ id }) => id === path[0]) ?? task;
  return (
    <Page
      title="Files"
      about={`${edition.kind === "web" ? "" : "Of any size. "}They never leave this device.`}
    >
      <Card>
        <Choice
          label="Task"
          hideLabel
          hint={task.about}
          value={task.id}
          onChange={(id) => go("files", id)}
          options={TASKS.map(({ id, label }) => [id, label])}
        />
        <task.view />
      </Card>
    </Page>
  );
}
