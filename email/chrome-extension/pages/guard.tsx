/** The question that the send guard asks. */
import type { VNode } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { concernsAbout } from "../concerns.ts";
import { allowUnchecked } from "../storage.ts";
import { Banner, Button, Logo, show, useQuery } from "./parts.tsx";
import { type Link, linkToSite } from "./site-link.ts";

function Guard({ link }: { link: Link<"guard"> }): VNode {
  const concerns = useQuery(() => concernsAbout(link.given)).data;
  const [stopAsking, setStopAsking] = useState(false);
  const main = useRef<HTMLElement>(null);
  // No button has the focus, so a key that is still held down from sending presses none.
  useLayoutEffect(() => main.current!.focus(), []);
  async function send(): Promise<void> {
    if (stopAsking) await allowUnchecked();
    await link.ask({ do: "send" });
  }
  return (
    <main
      class="sheet"
      tabindex={-1}
      ref={main}
      onKeyDown={({ key }) => key === "Escape" && link.ask({ do: "close" })}
    >
      <header class="bar">
        <Logo />
        <h1>Check before sending</h1>
      </header>
      <div class="scroll stack tight">
        {!concerns && (
          <p class="busy" role="status">
            <span class="spinner" />Checking…
          </p>
        )}
        {concerns?.length === 0 && (
          <Banner tone="neutral">EBP has found nothing wrong on a second look.</Banner>
        )}
        {concerns?.map(({ text }) => <Banner key={text} tone="warn">{text}</Banner>)}
        {concerns?.some(({ kind }) => kind === "unchecked") && (
          <label class="checkbox">
            <input type="checkbox" checked={stopAsking} onChange={() => setStopAsking(!stopAsking)} />
            Don’t ask about this again until the browser restarts
          </label>
        )}
      </div>
      <footer class="bar">
        <Button look="quiet" onClick={send}>Send anyway</Button>
        <span class="grow" />
        <Button onClick={() => link.ask({ do: "close" })}>Go back</Button>
        <Button look="primary" icon="lock" onClick={() => link.ask({ do: "encrypt" })}>Protect it</Button>
      </footer>
    </main>
  );
}

linkToSite("guard").then((link) => link && show(<Guard link={link} />));
