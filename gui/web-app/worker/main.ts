/// <reference lib="dom" />
/** The web app's worker: the keyring and the page's operations. Unlocked keys never leave it. */
import "../polyfills.ts";
import { randomHex } from "../../../core/crypto/mod.ts";
import {
  browserHost,
  prepareUnlocking,
  takeLock,
  useBrowserPrimitives,
} from "../../../keyring/host/browser/mod.ts";
import { openKeyring } from "../../../keyring/mod.ts";
import { lock } from "../../api/session.ts";
import { savedMailPart } from "../../local-backend/mail/saved.ts";
import { Dispatcher } from "../../local-backend/operations/dispatcher.ts";
import { on } from "../../local-backend/operations/operation.ts";
import { answerCall, type Asker } from "./calls.ts";
import { downloadReader } from "./downloads.ts";
import type { InputOf, Question, ReplyOf, ToPage, ToWorker } from "./protocol.ts";

const scope = globalThis as unknown as Pick<Worker, "onmessage" | "postMessage">;

function tell(message: ToPage): void {
  const reply = "id" in message && message.reply;
  scope.postMessage(message, reply instanceof Uint8Array ? [reply.buffer] : []);
}

function report(error: unknown): void {
  const { name = "failure", stack = "", message = "" } = error instanceof Error ? error : {};
  // Without the message, which may quote a secret.
  console.error(`EBP met an unforeseen ${name}\n${stack.replace(message, "")}`);
}

useBrowserPrimitives();
const host = browserHost(() => (dispatcher.vault.lock(), tell({ event: "erased" })));
const dispatcher: Dispatcher = new Dispatcher(
  openKeyring(host, { servesGuests: true }),
  report,
  "the browser's console",
);

// Only the user's own lock reaches other tabs. One that is idle must not lock the one that is in use.
const tabs = globalThis.BroadcastChannel && new BroadcastChannel("ebp-lock");
if (tabs) tabs.onmessage = () => dispatcher.vault.lock();
const { dropAll, ...downloading } = downloadReader(dispatcher);
dispatcher.add(savedMailPart(dispatcher), {
  operations: [on(lock, () => (dispatcher.vault.lock(), tabs?.postMessage(null)))],
  onLock: () => (dropAll(), tell({ event: "locked" })),
});

const ANSWERS: {
  [Name in Question]: (input: InputOf<Name>, asker: Asker) => ReplyOf<Name> | Promise<ReplyOf<Name>>;
} = {
  call: (input, asker) => answerCall(dispatcher, host, input, asker),
  ...downloading,
  prepare: prepareUnlocking,
  away: ({ since }) => dispatcher.vault.setAway(since),
};

const running = new Map<number, AbortController>();

scope.onmessage = async ({ data }: MessageEvent<ToWorker>) => {
  if ("cancel" in data) return running.get(data.cancel)?.abort();
  const [{ id, question, input }, control] = [data, new AbortController()];
  running.set(id, control);
  try {
    const asker: Asker = { signal: control.signal, onProgress: (progress) => tell({ id, progress }) };
    tell({ id, reply: await ANSWERS[question](input as never, asker) });
  } catch (error) {
    tell({ id, error: dispatcher.explain(error).toJSON() });
  } finally {
    running.delete(id);
  }
};

const name = `ebp-worker/${randomHex(16)}`;
takeLock(name).then(() => name, () => undefined).then((lock) => tell({ event: "started", lock }));
