/// <reference lib="dom" />
/** The entry of the web app: the GUI's page, with the keyring in a worker. */
import "./polyfills.ts";
import { render } from "preact";
import { PersistenceWatch, StoragePanel } from "../web/backup/persistence.tsx";
import { connection } from "../web/lib/client.ts";
import { refreshStatus, watchStatus } from "../web/lib/status.ts";
import { SECTIONS } from "../web/sections.ts";
import { ElsewherePanel } from "../web/settings/elsewhere.tsx";
import { PANELS } from "../web/settings/panels.ts";
import { mount } from "../web/shell/mount.tsx";
import { workerLink } from "./link.ts";
import { collectArrivals } from "./page/arrivals.ts";
import { startWorker } from "./page/start-worker.ts";
import { Framed, Insecure, Stopped } from "./page/stopped.tsx";
import { UpdateNotice, VersionPanel } from "./page/update.tsx";
import { fromHost, keepOffline } from "./page/versions.ts";

/** On a first visit the first screen has the network to itself for so long, before the rest is fetched. */
const FIRST_SCREEN_MS = 1500;

async function start(): Promise<void> {
  const showArrivals = collectArrivals();
  mount({
    kind: "web",
    link: workerLink(startWorker()),
    sections: SECTIONS,
    panels: [StoragePanel, ...PANELS, ElsewherePanel, VersionPanel],
    overlays: [PersistenceWatch],
    Disconnected: Stopped,
  });
  // Apart from the rest, as an update may be the cure for a page that has stopped.
  render(<UpdateNotice />, document.getElementById("update")!);
  connection.value = "in";
  await refreshStatus();
  watchStatus();
  setTimeout(keepOffline, fromHost ? FIRST_SCREEN_MS : 0);
  await showArrivals();
}

document.getElementById("not-started")!.remove();
// A policy in a meta tag cannot forbid framing.
const Refusal = top !== self ? Framed : !isSecureContext ? Insecure : undefined;
if (Refusal) render(<Refusal />, document.getElementById("app")!);
else start();
