/** The Mail section's routes. The client itself is loaded on first use, or at the start if the outbox holds mail. */
import { Buffer } from "node:buffer";
import { join } from "node:path";
import { EbpError, type PlainFile } from "../../../core/mod.ts";
import { attempt } from "../../../core/base/mod.ts";
import { quote } from "../../../core/text/mod.ts";
import type { MailClient } from "../../../email/client/mod.ts";
import { checkAttachmentSize, MAIL_FOLDER } from "../../../email/client/shapes/mod.ts";
import { type FileInput, listStored } from "../../../keyring/mod.ts";
import type { Endpoint } from "../../api/endpoint.ts";
import type { Module, Route } from "../http/route.ts";
import { type Call, on, onUpload, type Operation, type Services } from "../operations/operation.ts";
import { firstContactOperations } from "./first-contact-routes.ts";
import { mailboxOperations } from "./mailbox-routes.ts";
import * as api from "../../api/mail.ts";

/** The client outlives any one request, so the identity that it lacks travels in the error. */
class Locked extends EbpError {
  constructor(readonly identity: string) {
    super("password-needed", `the identity ${quote(identity)} is locked`, "enter its password");
  }
}

async function readAttachment({ read, size }: FileInput): Promise<Uint8Array> {
  checkAttachmentSize(size ?? 0);
  const pieces: Uint8Array[] = [];
  for (let total = 0;;) {
    const piece = new Uint8Array(1 << 16);
    const count = await read(piece);
    if (count === null) return Buffer.concat(pieces);
    checkAttachmentSize(total += count);
    pieces.push(piece.subarray(0, count));
  }
}

export function mailModule(
  { keyring, downloads, report }: Services,
  env: Readonly<Record<string, string | undefined>>,
): Module {
  const library = () => import("../../../email/client/mod.ts");
  let loading: Promise<MailClient> | undefined;
  let loaded: MailClient | undefined;
  const client = (): Promise<MailClient> =>
    loading ??= library().then(({ MailClient }) => {
      const password = ({ name }: { name: string }): Promise<never> => Promise.reject(new Locked(name));
      return loaded = new MailClient({ ...keyring, password }, { setting: (name) => env[name] });
    });

  const hasOutgoing = (): boolean =>
    !!attempt(() => listStored(keyring, join(keyring.dir, MAIL_FOLDER, "outbox"), ".json").length);
  if (hasOutgoing()) client().catch(report);

  async function using<Reply>(
    call: Call,
    work: (mail: MailClient) => Reply | Promise<Reply>,
  ): Promise<Reply> {
    try {
      return await work(await client());
    } catch (error) {
      if (error instanceof Locked) call.locked.push(error.identity);
      throw error;
    }
  }

  const serve = <Input, Reply>(
    endpoint: Endpoint<Input, Reply>,
    work: (mail: MailClient, input: Input) => NoInfer<Reply> | Promise<NoInfer<Reply>>,
  ): Operation => on(endpoint, (input, call) => using<Reply>(call, (mail) => work(mail, input)));

  const offer = ({ name, data }: PlainFile): string =>
    downloads.offer({ name, size: data.length, open: () => new Uint8Array(data) });

  const run: Route["run"] = async ({ request }) =>
    (await import("./frame.ts")).frame(new URL(request.url).searchParams.has("images"));

  return {
    routes: [{ method: "GET", path: api.MAIL_FRAME, access: "public", run }],
    operations: [
      on(api.getPulse, async () => {
        const mail = loaded ?? (hasOutgoing() ? await client() : undefined);
        return mail
          ? { ...mail.news(), outbox: mail.outbox.list() }
          : { revision: 0, offline: {}, outbox: [] };
      }),

      serve(api.listAccounts, (mail) => mail.accounts()),
      on(api.listPresets, async () => (await library()).PRESET_LABELS),
      serve(api.suggestSettings, (mail, { address, preset }) => mail.suggest(address, preset)),
      serve(api.testAccount, (mail, account) => mail.setup.test(account)),
      serve(api.saveAccount, (mail, account) => mail.saveAccount(account)),
      serve(api.openAccount, (mail, { id }) => mail.openAccount(id)),
      serve(api.removeAccount, (mail, { id }) => mail.removeAccount(id)),
      serve(api.oauthClients, (mail, { provider }) => mail.oauthClients(provider)),
      serve(api.startSignIn, (mail, input) => mail.setup.startSignIn(input)),
      serve(api.isSignedIn, (mail, { id }) => mail.setup.isSignedIn(id)),

      ...mailboxOperations(serve),
      ...firstContactOperations(serve),
      serve(api.listFolders, (mail, { account }) => mail.folders(account)),
      serve(api.listMessages, (mail, query) => mail.list(query)),
      serve(api.openMessage, (mail, { ref, anyway, passphrase }) => mail.open(ref, anyway, passphrase)),
      serve(api.getFile, async (mail, { ref, index, anyway }) => offer(await mail.file(ref, index, anyway))),
      serve(
        api.getSource,
        async (mail, { ref }) => offer({ name: "message.eml", data: await mail.source(ref) }),
      ),
      serve(api.setFlag, (mail, { selection, flag, on }) => mail.flag(selection, flag, on)),
      serve(api.moveMessages, (mail, { selection, to }) => mail.move(selection, to)),
      serve(api.deleteMessages, (mail, { selection, forever }) => mail.delete(selection, forever)),
      serve(api.addSigner, (mail, { ref }) => mail.addSigner(ref)),
      serve(
        api.startReply,
        async (mail, { ref, kind, anyway }) => (await mail.writing.reply(ref, kind, anyway)).id,
      ),

      serve(
        api.resolveRecipients,
        (mail, { account, recipients, readers }) => mail.writing.resolve(account, recipients, readers),
      ),
      serve(api.listDrafts, (mail) => mail.writing.drafts()),
      serve(api.getDraft, (mail, { id }) => mail.writing.draft(id)),
      serve(api.saveDraft, (mail, draft) => mail.writing.saveDraft(draft)),
      serve(api.discardDraft, (mail, { id, ...edit }) => mail.writing.discardDraft(id, edit)),
      onUpload(
        api.attachFile,
        ({ draft, name, type }, file, call) =>
          using(
            call,
            async (mail) =>
              mail.writing.attach(draft, { name, mimeType: type, data: await readAttachment(file) }),
          ),
      ),
      serve(
        api.getSizeLimit,
        async (mail, { account }) => ({ sizeLimit: await mail.outbox.sizeLimit(account) }),
      ),
      serve(api.sendDraft, (mail, { draft, options }) => mail.writing.send(draft, options)),
      serve(api.retrySending, (mail, { id }) => mail.outbox.retry(id)),
      serve(api.withdraw, (mail, { id }) => mail.outbox.withdraw(id)),
    ],
    onLock: () => loaded?.followLock(),
    onClose: async () => await (await loading)?.close(),
  };
}
