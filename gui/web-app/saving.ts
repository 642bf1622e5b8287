/// <reference lib="dom" />
/** Saving what the worker offers: as a stream through the service worker, or else whole, from memory. */
import { EbpError } from "../../core/mod.ts";
import { saveFile } from "../ui/mod.ts";
import { sizeText } from "../web/lib/words.ts";
import { BEAT_MS, type FromPage, type Opening, type ToPage } from "./service-worker/download-protocol.ts";

/** Up to here a stream gains nothing, and more can go wrong with it. */
const SMALL_BYTES = 16 * 1024 * 1024;
/** The stated limit where a browser cannot stream. */
const WHOLE_FILE_BYTES = 256 * 1024 * 1024;
/** Sealing makes a file longer, and a folder of many small files much longer. */
const MOST_BYTES = WHOLE_FILE_BYTES * 1.5;
const [PATIENCE_MS, INSTALL_MS] = [10_000, 120_000];
/** Silence is counted in beats and not by the clock, as a phone may freeze both sides. */
const SILENT_BEATS = 8;

export interface Offer {
  readonly name: string;
  readonly size: number;
  /** The next piece. Null comes only after the whole. */
  pull(): Promise<Uint8Array<ArrayBuffer> | null>;
  drop(): void;
}

/** iOS 18.2 and 18.3 take such a download, and then do not save it. */
let streamingFails = /\bOS 18_[23]\b/.test(navigator.userAgent);

function tooLargeToSave(): EbpError {
  return new EbpError(
    "too-large",
    `this browser cannot save a file piece by piece, so the limit here is ${sizeText(WHOLE_FILE_BYTES)}`,
    "leave private browsing, or use another browser or EBP on a computer",
  );
}

/** Its service worker streams once it is active. On a first visit it may still be installing. */
async function registration(): Promise<ServiceWorkerRegistration | undefined> {
  return streamingFails ? undefined : await navigator.serviceWorker?.getRegistration().catch(() => undefined);
}

/** It waits longest for a file that has no other way. */
async function streamerFor(size: number): Promise<ServiceWorker | undefined> {
  if (size <= SMALL_BYTES || !await registration()) return undefined;
  const ms = size > MOST_BYTES ? INSTALL_MS : PATIENCE_MS;
  const late = new Promise<undefined>((resolve) => setTimeout(resolve, ms));
  return (await Promise.race([navigator.serviceWorker.ready, late]))?.active ?? undefined;
}

/** Refuses a file whose result could not be saved, before any work is done on it. */
export async function checkSavable(size: number): Promise<void> {
  if (size > WHOLE_FILE_BYTES && !await registration()) throw tooLargeToSave();
}

async function fileOf({ name, size, pull, drop }: Offer): Promise<File> {
  try {
    if (size > MOST_BYTES) throw tooLargeToSave();
    const pieces: Blob[] = [];
    for (let piece; (piece = await pull());) pieces.push(new Blob([piece]));
    return new File(pieces, name, { type: "application/octet-stream" });
  } finally {
    drop();
  }
}

/** False if the browser never asked for the first piece, which leaves the offer untouched. */
async function stream({ name, size, pull }: Offer, streamer: ServiceWorker): Promise<boolean> {
  const { port1: port, port2 } = new MessageChannel();
  const { promise, resolve, reject } = Promise.withResolvers<boolean>();
  const post = (message: FromPage): void =>
    port.postMessage(message, message.piece ? [message.piece.buffer] : []);
  // Chromium sends a link with `download` past the service worker.
  const frame = Object.assign(document.createElement("iframe"), { hidden: true });
  const giveUp = setTimeout(() => resolve(false), PATIENCE_MS);
  /** The worker makes the next piece while the browser takes this one. */
  let ahead: ReturnType<Offer["pull"]> | undefined;
  let silence = 0;
  const keepAlive = setInterval(() => {
    // A service worker that gets no event is ended, even in the middle of a response.
    streamer.postMessage({ keepAlive: true });
    if (++silence > SILENT_BEATS) {
      reject(new EbpError("cut-off", "the browser stopped the download", "save it again"));
    }
  }, BEAT_MS);
  const warnOfLeaving = (event: Event): void => event.preventDefault();
  addEventListener("beforeunload", warnOfLeaving);

  port.onmessage = ({ data }: MessageEvent<ToPage>) => {
    silence = 0;
    if (data.type === "beat") return;
    if (data.type === "ready") return void document.body.append(Object.assign(frame, { src: data.url }));
    if (data.type === "cancelled") return reject(new EbpError("cancelled", "the download was cancelled"));
    clearTimeout(giveUp);
    (ahead ?? pull()).then((piece) => {
      if (!piece) return resolve(true);
      post({ piece });
      (ahead = pull()).catch(reject);
    }, reject);
  };
  streamer.postMessage({ download: { name, size } } satisfies Opening, [port2]);
  let whole = false;
  try {
    return whole = await promise;
  } finally {
    post({ whole });
    port.onmessage = null;
    clearTimeout(giveUp);
    clearInterval(keepAlive);
    removeEventListener("beforeunload", warnOfLeaving);
    // Firefox ends a download with its frame.
    setTimeout(() => frame.remove(), whole ? 60_000 : 0);
  }
}

/** Done when the browser has all of it. */
export async function save(offer: Offer): Promise<void> {
  const streamer = await streamerFor(offer.size);
  if (streamer) {
    if (await stream(offer, streamer).catch((error) => (offer.drop(), Promise.reject(error)))) return;
    streamingFails = true;
  }
  saveFile(offer.name, await fileOf(offer));
}
