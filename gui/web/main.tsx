import { render } from "preact";
import { connection, enter } from "./lib/client.ts";
import { refreshStatus, watchStatus } from "./lib/status.ts";
import { App } from "./shell/app.tsx";

const linkCode = (): string | undefined => /^#enter=(\w+)/.exec(location.hash)?.[1];

async function start(): Promise<void> {
  const code = linkCode();
  if (code) history.replaceState(null, "", "/");
  await enter(code);
  if (connection.peek() === "in") await refreshStatus();
}

// A link pasted into a tab that is already here does not load the page again.
addEventListener("hashchange", () => linkCode() && start());
// A file dropped beside its target would otherwise replace the page.
for (const type of ["dragover", "drop"] as const) {
  addEventListener(type, (event) => event.dataTransfer?.types.includes("Files") && event.preventDefault());
}

render(<App />, document.getElementById("app")!);
start().then(watchStatus);
