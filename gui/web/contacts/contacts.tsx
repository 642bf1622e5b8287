import type { VNode } from "preact";
import { Page } from "../components/mod.ts";

export function Contacts(): VNode {
  return <Page title="Contacts" />;
}
