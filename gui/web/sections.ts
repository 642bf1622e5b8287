/** The sections, in the order of the navigation. The first is the front page. */
import type { ComponentType } from "preact";
import type { IconName } from "./components/mod.ts";
import { Settings } from "./settings/settings.tsx";

export interface Section {
  /** The first part of its route. */
  readonly id: string;
  readonly label: string;
  readonly icon: IconName;
  /** `path` is the rest of the route. */
  readonly view: ComponentType<{ path: readonly string[] }>;
}

export const SECTIONS: readonly Section[] = [
  { id: "settings", label: "Settings", icon: "settings", view: Settings },
];

/** Shown over every section, for whatever must reach the user wherever they are. */
export const OVERLAYS: readonly ComponentType[] = [];
