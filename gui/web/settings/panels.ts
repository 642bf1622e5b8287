/** The cards of the Settings section that both editions have, in order. */
import type { ComponentType } from "preact";
import { EnsNodePanel } from "./ens-node.tsx";
import { KeyServerPanel } from "./key-server.tsx";
import { LockPanel } from "./lock.tsx";

export const PANELS: readonly ComponentType[] = [LockPanel, KeyServerPanel, EnsNodePanel];
