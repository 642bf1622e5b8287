/** The only place where the extension takes a password. No page can embed, open or link to it. */
import type { VNode } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import { call } from "../backend/channel.ts";
import { announceChange, takeOver } from "../storage.ts";
import { Button, Logo, PersonalMark, Problem, show, Text, useAction } from "./parts.tsx";

function Unlock({ identity }: { identity: string }): VNode {
  const [action, field] = [useAction(), useRef<HTMLInputElement>(null)];
  useLayoutEffect(() => field.current!.select(), [action.error]);
  function submit(event: Event): void {
    event.preventDefault();
    action.run(async () => {
      await call("unlock", { identity, password: field.current!.value });
      await announceChange();
      close();
    });
  }
  return (
    <main class="window">
      <form class="stack" onSubmit={submit} onKeyDown={({ key }) => key === "Escape" && close()}>
        <header class="bar">
          <Logo />
          <h1>
            Unlock <Text>{identity}</Text>
          </h1>
          <span class="grow" />
          <PersonalMark />
        </header>
        <p class="hint">
          Type your password only in a window with this mark. The EBP icon in your toolbar shows the same one,
          and no web page can see it.
        </p>
        <div class="field">
          <label for="password">Password</label>
          <input id="password" type="password" autocomplete="off" autofocus required ref={field} />
        </div>
        <Problem error={action.error} />
        <div class="row end">
          <Button onClick={() => close()}>Cancel</Button>
          <Button look="primary" busy={action.busy}>Unlock</Button>
        </div>
      </form>
    </main>
  );
}

takeOver<string>(location.hash.slice(1)).then((identity) =>
  identity ? show(<Unlock identity={identity} />) : close()
);
