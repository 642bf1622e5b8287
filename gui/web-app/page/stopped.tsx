/** The screens that stand in for the whole app. */
import type { VNode } from "preact";
import { LoneButton } from "../../ui/mod.ts";
import { Lobby } from "../../web/shell/lobby.tsx";

export function Stopped(): VNode {
  return (
    <Lobby>
      <h1>EBP has stopped</h1>
      <p class="muted">
        A part of it could not be loaded, or the browser has ended it. Your keys are locked, and nothing that
        was stored is lost.
      </p>
      <LoneButton kind="primary" onClick={() => location.reload()}>Start again</LoneButton>
    </Lobby>
  );
}

export function Framed(): VNode {
  return (
    <Lobby>
      <h1>EBP does not run inside another page</h1>
      <p class="muted">That page could cover it, and mislead you. Open its own address:</p>
      <p class="own-address">{location.origin + location.pathname}</p>
    </Lobby>
  );
}

export function Insecure(): VNode {
  return (
    <Lobby>
      <h1>EBP needs an https address</h1>
      <p class="muted">Without it, anyone on the way could change EBP’s code and take your keys.</p>
    </Lobby>
  );
}
