import type { VNode } from "preact";
import { Page } from "../components/mod.ts";

export function Open(): VNode {
  return <Page title="Open" />;
}
