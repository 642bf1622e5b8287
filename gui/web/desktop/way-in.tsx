import type { VNode } from "preact";
import { connection } from "../lib/client.ts";
import { Lobby } from "../shell/lobby.tsx";

export function WayIn(): VNode {
  const stopped = connection.value === "lost";
  return (
    <Lobby>
      <h1>{stopped ? "EBP has stopped" : "Open EBP from your terminal"}</h1>
      <p class="muted">
        {stopped
          ? "Your keys are locked. Start it again with:"
          : "To keep other people and websites away from your keys, a browser gets in only through a one-time link. For a new one, run:"}
      </p>
      <pre class="command">ebp gui</pre>
      <p class="hint">
        From EBP’s source folder, the command is{" "}
        <code>deno task gui</code>. This address then works in this browser until EBP stops.
      </p>
    </Lobby>
  );
}
