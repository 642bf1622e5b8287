import type { VNode } from "preact";
import { Page } from "../components/mod.ts";

export function Files(): VNode {
  return <Page title="Files" />;
}
