import type { VNode } from "preact";
import { Page } from "../components/mod.ts";

export function Write(): VNode {
  return <Page title="Write" />;
}
