/** The entry of the desktop GUI. That of the web app is in `gui/web-app`. */
import { DESKTOP } from "./desktop/edition.ts";
import { enter } from "./desktop/link.ts";
import { connection } from "./lib/client.ts";
import { refreshStatus, watchStatus } from "./lib/status.ts";
import { mount } from "./shell/mount.tsx";

const linkCode = (): string | undefined => /^#enter=(\w+)/.exec(location.hash)?.[1];

async function start(): Promise<void> {
  const code = linkCode();
  if (code) history.replaceState(null, "", "/");
  await enter(code);
  if (connection.peek() === "in") await refreshStatus();
}

// A link pasted into a tab that is already here does not load the page again.
addEventListener("hashchange", () => linkCode() && start());

mount(DESKTOP);
start().then(watchStatus);
