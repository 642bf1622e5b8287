import type { VNode } from "preact";
import { Page } from "../components/mod.ts";
import { status } from "../lib/status.ts";
import { PANELS } from "./panels.ts";

export function Settings(): VNode {
  return (
    <Page title="Settings">
      {PANELS.map((Panel, index) => <Panel key={index} />)}
      <p class="hint">EBP {status.value.version}. Your keys and contacts stay on this computer.</p>
    </Page>
  );
}
