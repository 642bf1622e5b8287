/** One operation, between loading what other tabs have changed and storing what it changed. */
import { EbpError } from "../../../core/mod.ts";
import { tooLarge } from "../../../core/base/mod.ts";
import { type BrowserHost, openPicked } from "../../../keyring/host/browser/mod.ts";
import { BODY_BYTES } from "../../api/endpoint.ts";
import { lock } from "../../api/session.ts";
import { type Dispatcher, perform } from "../../local-backend/operations/dispatcher.ts";
import type { Upload } from "../../local-backend/operations/operation.ts";
import type { InputOf } from "./protocol.ts";

const PROGRESS_MS = 100;

export interface Asker {
  readonly signal: AbortSignal;
  onProgress(fraction: number): void;
}

/** Cancelling stops the operation at its next read, as a broken connection does on the desktop. */
function uploadOf(blob: Blob, { signal, onProgress }: Asker): Upload & Disposable {
  const file = openPicked(blob);
  let [done, toldAt] = [0, 0];
  return {
    size: blob.size,
    async read(into) {
      const count = await file.read(into);
      if (signal.aborted) throw new EbpError("cancelled", "cancelled");
      done += count ?? 0;
      if (count && (done === blob.size || performance.now() - toldAt > PROGRESS_MS)) {
        toldAt = performance.now();
        onProgress(done / blob.size);
      }
      return count;
    },
    inPlace: () => ({ file: openPicked(blob, { steady: true }), size: blob.size }),
    [Symbol.dispose]: file.close,
  };
}

export async function answerCall(
  dispatcher: Dispatcher,
  host: BrowserHost,
  { path, json, file }: InputOf<"call">,
  asker: Asker,
): Promise<string> {
  const operation = dispatcher.operations.get(path);
  const { passive = !operation, maxBytes = BODY_BYTES.usual } = operation?.endpoint ?? {};
  const answer = await dispatcher.attend(async (call) => {
    if (json.length > maxBytes) throw tooLarge("the request", maxBytes);
    // Locking must work even where the store cannot be read.
    if (path !== lock.path) await host.refresh();
    using upload = file && uploadOf(file, asker);
    return await perform(operation, JSON.parse(json), call, upload);
  }, passive);
  await host.settle();
  return JSON.stringify(answer);
}
