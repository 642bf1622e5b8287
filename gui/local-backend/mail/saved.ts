/** The routes for mail from a file. They need no account and no HTTP, so the web app has them too. */
import { tooLarge } from "../../../core/base/mod.ts";
import { readWhole } from "../../../core/stream/mod.ts";
import type { ReadMessage, ReadOptions } from "../../../email/client/saved/mod.ts";
import { confirmAddress, type FileInput, type Keyring } from "../../../keyring/mod.ts";
import { on, onUpload, type Part, type Services } from "../operations/operation.ts";
import { mailReader } from "./mod.ts";
import * as api from "../../api/saved-mail.ts";

async function read(keyring: Keyring, file: FileInput, options: ReadOptions): Promise<ReadMessage> {
  const { MAIL_LIMITS, readSaved } = await mailReader();
  const limit = MAIL_LIMITS.messageBytes;
  const raw = await readWhole(file, file.size, limit, () => tooLarge("the mail", limit));
  return await readSaved(keyring, raw, options);
}

export function savedMailPart({ downloads }: Services): Part {
  return {
    operations: [
      onUpload(
        api.open,
        async (options, file, { keyring }) =>
          (await mailReader()).showPeople(keyring, await read(keyring, file, options)),
      ),
      onUpload(api.getFile, async ({ index, ...options }, file, { keyring }) => {
        const message = await read(keyring, file, options);
        const { name, data } = (await mailReader()).fileOf(message, index);
        return downloads.offer({ name, size: data.length, open: () => new Uint8Array(data) });
      }),
      onUpload(api.addSigner, async ({ fingerprint, ...options }, file, { keyring }) => {
        const message = await read(keyring, file, options);
        return await (await mailReader()).addPerson(keyring, message, fingerprint);
      }),
      on(
        api.confirmSender,
        async ({ fingerprint, address }, call) =>
          void await confirmAddress(call.keyring, fingerprint, address),
      ),
    ],
  };
}
