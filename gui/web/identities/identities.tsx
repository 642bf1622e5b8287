import type { VNode } from "preact";
import { Page } from "../components/mod.ts";

export function Identities(): VNode {
  return <Page title="Identities" />;
}
