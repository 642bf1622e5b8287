import type { VNode } from "preact";
import { useEffect, useLayoutEffect, useRef, useState } from "preact/hooks";
import { Busy, Button, Icon, IconButton } from "../../ui/mod.ts";
import { ErrorNote } from "../components/mod.ts";
import { connection, unlockRequests } from "../lib/client.ts";
import { edition } from "../lib/edition.ts";
import { dismiss, notices } from "../lib/notices.ts";
import { route } from "../lib/router.ts";
import { refreshStatus, status, storeError } from "../lib/status.ts";
import { Scanning } from "../scan/meeting.tsx";
import { Welcome } from "../welcome/welcome.tsx";
import { Frame } from "./frame.tsx";
import { Lobby } from "./lobby.tsx";
import { UnlockDialog } from "./unlock.tsx";

function Notices(): VNode {
  const ref = useRef<HTMLDivElement>(null);
  useLayoutEffect(() => {
    // Whatever was shown last is on top, so an open dialog would cover them.
    if (document.querySelector("dialog[open]")) ref.current?.togglePopover(false);
    ref.current?.togglePopover(true);
  }, [notices.value]);
  return (
    <div ref={ref} class="notices" role="status" popover="manual">
      {notices.value.map((notice) => (
        <div key={notice.text} class={`notice ${notice.tone}`}>
          <Icon name={notice.tone === "good" ? "check" : "alert"} />
          <span>{notice.text}</span>
          {notice.tone === "warn" && (
            <IconButton
              icon="close"
              label="Dismiss"
              onClick={() => dismiss(notice)}
            />
          )}
        </div>
      ))}
    </div>
  );
}

const SLOW_START_MS = 15_000;

/** An app on the home screen has no reload button of the browser's. */
function Starting(): VNode {
  const [slow, setSlow] = useState(false);
  useEffect(() => {
    const timer = setTimeout(() => setSlow(true), SLOW_START_MS);
    return () => clearTimeout(timer);
  }, []);
  return (
    <main class="lobby">
      <div class="stack">
        <Busy />
        {slow && <Button onClick={() => location.reload()}>Start again</Button>}
      </div>
    </main>
  );
}

export function App(): VNode {
  if (connection.value === "out" || connection.value === "lost") {
    return <edition.Disconnected />;
  }
  if (storeError.value) {
    return (
      <Lobby>
        <h1>EBP cannot read its {edition.kind === "web" ? "store in this browser" : "folder"}</h1>
        <ErrorNote error={storeError.value} onRetry={refreshStatus} />
      </Lobby>
    );
  }
  if (!status.value) return <Starting />;
  const [[request], [id, ...path]] = [unlockRequests.value, route.value];
  // Only the front page gives way, so that someone without an identity can still check what others have signed.
  const welcoming = id === "welcome" || (!id && status.value.identities.length === 0);
  return (
    <>
      {welcoming ? <Welcome path={path} /> : <Frame />}
      <Scanning />
      {edition.overlays.map((Overlay, index) => <Overlay key={index} />)}
      {request && <UnlockDialog key={request.identity} request={request} />}
      <Notices />
    </>
  );
}
