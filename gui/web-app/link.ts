/// <reference lib="dom" />
/** The page's side of the worker. */
import * as files from "../api/files.ts";
import type { Link } from "../web/lib/edition.ts";
import { notify } from "../web/lib/notices.ts";
import { refreshStatus } from "../web/lib/status.ts";
import { checkSavable, type Offer, save } from "./saving.ts";
import { WorkerLine } from "./worker-line.ts";

/** What these make of a file is about as large, and is there to be saved. */
const LEAD_TO_SAVING = [files.encrypt.path, files.hold.path];

export function workerLink(worker: Worker): Link {
  const line = new WorkerLine(worker, (event) => {
    if (event === "erased") {
      notify("This browser has erased what EBP had stored. Restore a backup to get your keys back.", "warn");
    }
    refreshStatus();
  });

  /** The page tells the time, as the worker may be frozen before it hears of it. */
  function tellVisibility(): void {
    line.ask("away", { since: document.hidden ? Date.now() : undefined }).catch(() => {});
  }
  document.addEventListener("visibilitychange", tellVisibility);
  tellVisibility();

  document.addEventListener("focusin", ({ target }) => {
    if ((target as HTMLInputElement).type === "password") line.ask("prepare", null).catch(() => {});
  });

  async function take(url: string): Promise<Offer> {
    return {
      ...await line.ask("take", { url }),
      pull: () => line.ask("pull", { url }),
      drop: () => void line.ask("drop", { url }).catch(() => {}),
    };
  }

  return {
    async send(path, json, file, options) {
      if (file && LEAD_TO_SAVING.includes(path)) await checkSavable(file.size);
      return JSON.parse(await line.ask("call", { path, json, file }, options));
    },
    save: async (url) => await save(await take(url)),
  };
}
