import { render } from "preact";
import { type Edition, setEdition } from "../lib/edition.ts";
import { App } from "./app.tsx";

/** Shows the page, which waits until the entry has fetched the first status. */
export function mount(edition: Edition): void {
  setEdition(edition);
  // A file dropped beside its target would otherwise replace the page.
  for (const type of ["dragover", "drop"] as const) {
    addEventListener(type, (event) => event.dataTransfer?.types.includes("Files") && event.preventDefault());
  }
  render(<App />, document.getElementById("app")!);
}
