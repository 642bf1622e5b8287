/** The toolbar popup. It closes at the first click elsewhere, so writing and opening get windows. */
import type { VNode } from "preact";
import { call } from "../backend/channel.ts";
import { announceChange } from "../storage.ts";
import { askToUnlock, openWindow } from "../windows.ts";
import { Banner, Button, Logo, PersonalMark, Problem, show, Text, useAction, useQuery } from "./parts.tsx";

function Popup(): VNode {
  const [{ data, error, reload }, action] = [useQuery(() => call("status", {})), useAction()];
  const identity = data?.identity;
  const lock = (): Promise<void> => action.run(() => call("lock", {}).then(announceChange));
  return (
    <main class="window stack">
      <header class="bar">
        <Logo />
        <h1>EBP</h1>
        <span class="grow" />
        <PersonalMark />
      </header>
      <Problem error={error ?? action.error} onRetry={reload} />
      {data && !identity && (
        <Banner tone="info" title="You have no identity yet">Create one in EBP first.</Banner>
      )}
      {identity && (
        <Banner
          tone="neutral"
          icon={identity.unlocked ? "shield" : "lock"}
          title={<Text>{identity.name}</Text>}
          actions={identity.unlocked
            ? <Button look="small" onClick={lock}>Lock</Button>
            : <Button look="small" onClick={() => askToUnlock(identity.name)}>Unlock</Button>}
        >
          {identity.unlocked ? "Unlocked" : "Locked"}
        </Banner>
      )}
      <div class="pair-of">
        <Button icon="write" onClick={() => openWindow("write")}>Write</Button>
        <Button icon="open" onClick={() => openWindow("open")}>Open</Button>
      </div>
      <p class="hint">
        These work by copy and paste, with any site. <a href="options.html" target="_blank">Settings</a>
      </p>
    </main>
  );
}

show(<Popup />);
