import type { VNode } from "preact";
import { Page } from "../components/mod.ts";
import { edition } from "../lib/edition.ts";
import { status } from "../lib/status.ts";

export function Settings(): VNode {
  return (
    <Page title="Settings">
      {edition.panels.map((Panel, index) => <Panel key={index} />)}
      <p class="hint">EBP {status.value.version}. Your keys and contacts stay on this device.</p>
    </Page>
  );
}
