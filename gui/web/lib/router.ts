/// <reference lib="dom" />
/** Where the user is: `#/section/more`. */
import { signal } from "@preact/signals";

function parse(): string[] {
  try {
    return location.hash.startsWith("#/") ? location.hash.slice(2).split("/").map(decodeURIComponent) : [];
  } catch {
    return [];
  }
}

/** The section's id, then whatever the section keeps there. It lands in the browser's history, so no secrets. */
export const route = signal<readonly string[]>(parse());
addEventListener("hashchange", () => route.value = parse());

export const href = (...parts: string[]): string => `#/${parts.map(encodeURIComponent).join("/")}`;

export function go(...parts: string[]): void {
  location.hash = href(...parts);
  route.value = parts;
}

/** As `go`, but the browser's Back button skips the place that is left, such as a form that has done its work. */
export function moveOn(...parts: string[]): void {
  location.replace(href(...parts));
  route.value = parts;
}
