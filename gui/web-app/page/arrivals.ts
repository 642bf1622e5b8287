/// <reference lib="dom" />
/** What another app shares with EBP, or the system opens with it. EBP's own goes to Open, and the rest to be sealed. */
import { errorInfo, sentence } from "../../ui/mod.ts";
import { chooseToEncrypt } from "../../web/files/encrypt.tsx";
import { notify } from "../../web/lib/notices.ts";
import { moveOn } from "../../web/lib/router.ts";
import { openFiles, openText, takesTogether } from "../../web/open/subject.ts";
import { arePictures } from "../../web/scan/picture.ts";
import { edit } from "../../web/write/draft.ts";
import { SHARE_HASH, type Shared } from "../release.ts";
import { ask } from "./ask.ts";

interface LaunchQueue {
  setConsumer(consumer: (launch: { files: readonly FileSystemFileHandle[] }) => void): void;
}

const NOTHING: Shared = { text: "", files: [] };

/** False if it is nothing of EBP's. */
async function tryOpening({ text, files }: Shared): Promise<boolean> {
  if (files.length > 1 && !takesTogether(files) && !await arePictures(files)) return false;
  try {
    await (files.length > 0 ? openFiles(files) : openText(text));
    return true;
  } catch (error) {
    if (errorInfo(error).code === "not-ebp") return false;
    throw error;
  }
}

async function show(shared: Shared): Promise<void> {
  const { text, files } = shared;
  if (!text.trim() && files.length === 0) {
    return notify("What was shared did not arrive. Share it again, or choose it in Open.", "warn");
  }
  try {
    if (await tryOpening(shared)) return moveOn("open");
    if (files.length === 0) return (edit({ text }), moveOn("write"));
    chooseToEncrypt(...files);
    moveOn("files", "encrypt");
  } catch (error) {
    const { message, hint } = errorInfo(error);
    moveOn("open");
    notify(sentence(`what was shared cannot be opened: ${message}${hint && `; ${hint}`}`), "warn");
  }
}

/** Takes over at once what the service worker holds. Call the result once the page can show it. */
export function collectArrivals(): () => Promise<void> {
  let collected: Promise<Shared | undefined> | undefined;
  if (location.hash.startsWith(SHARE_HASH)) {
    const [ticket, worker] = [location.hash.slice(SHARE_HASH.length), navigator.serviceWorker?.controller];
    history.replaceState(null, "", "./");
    collected = Promise.resolve(worker ? ask(worker, "shared", ticket) : undefined);
  }
  return async () => {
    (globalThis as { launchQueue?: LaunchQueue }).launchQueue?.setConsumer(({ files }) => {
      if (files.length === 0) return;
      Promise.all(files.map((handle) => handle.getFile())).then(
        (files) => ({ text: "", files }),
        () => NOTHING,
      )
        .then(show);
    });
    if (collected) await show(await collected ?? NOTHING);
  };
}
