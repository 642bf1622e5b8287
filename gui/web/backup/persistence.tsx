/** Whether the browser has promised to keep the web app's storage. On the desktop, all of this shows nothing. */
import { signal } from "@preact/signals";
import type { ComponentChildren, VNode } from "preact";
import { useEffect, useRef } from "preact/hooks";
import { Badge, Banner, LoneButton, useAction } from "../../ui/mod.ts";
import { Card } from "../components/mod.ts";
import { edition } from "../lib/edition.ts";
import { notify } from "../lib/notices.ts";
import { status } from "../lib/status.ts";
import { BackupButton } from "./save.tsx";

/** Undefined until the browser has been asked. One that cannot say counts as refusing. */
const persisted = signal<boolean | undefined>(undefined);

async function ask(question: "persist" | "persisted"): Promise<void> {
  persisted.value = await navigator.storage?.[question]?.().catch(() => false) ?? false;
}

/** An overlay that asks for the promise whenever an identity is made or restored, by whichever way. */
export function PersistenceWatch(): null {
  const count = status.value.identities.length;
  const before = useRef(count);
  useEffect(() => {
    const grew = count > before.current;
    before.current = count;
    // Firefox puts the question to the user, who may never answer. Until then, there is no promise.
    ask("persisted").then(() => grew ? ask("persist") : undefined);
  }, [count]);
  return null;
}

export function EvictionWarning({ children }: { children?: ComponentChildren }): VNode | null {
  if (edition.kind !== "web" || persisted.value !== false) return null;
  return (
    <Banner tone="warn" title="This browser may erase your keys">
      <p>
        It made no promise to keep them when space runs low. Safari also erases them after seven days of use
        without a visit here. Only a backup or recovery words bring them back.
      </p>
      <p>
        Adding EBP to the Home Screen helps. On an iPhone or iPad, that app has separate storage: restore your
        backup in it.
      </p>
      {children}
    </Banner>
  );
}

export function StoragePanel(): VNode {
  const [{ identities, current = identities[0]?.name }, action] = [status.value, useAction()];
  // Installing the app can change the answer.
  useEffect(() => void ask("persisted"), []);
  async function askAgain(): Promise<void> {
    await ask("persist");
    if (!persisted.peek()) notify("The browser still makes no promise.", "warn");
  }
  if (current === undefined) {
    return (
      <Card title="Storage" about="You have no identity here, so this browser holds no keys of yours." />
    );
  }
  return (
    <Card
      title="Storage"
      about="Your keys, locked with their password, and your contacts are kept in this browser alone."
    >
      {persisted.value && (
        <div class="stack tight">
          <p>
            <Badge tone="good" icon="check">Persistent</Badge>
          </p>
          <p class="hint">
            The browser has promised to keep them. Clearing its site data still erases them, so keep a backup.
          </p>
        </div>
      )}
      <EvictionWarning>
        <LoneButton small busy={action.busy} onClick={() => action.run(askAgain)}>Ask again</LoneButton>
      </EvictionWarning>
      <BackupButton identity={current} />
    </Card>
  );
}
