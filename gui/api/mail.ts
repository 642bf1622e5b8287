/** The Mail section. What the page asks by itself is passive, so that arriving mail never puts off the lock. */
import * as v from "valibot";
import type { Added } from "../../keyring/mod.ts";
import type * as mail from "../../email/client/mod.ts";
import * as shape from "../../email/client/shapes/mod.ts";
import { endpoint } from "./endpoint.ts";
import * as is from "./fields.ts";

const passive = { passive: true };
/** Escaped as JSON, a character takes up to six bytes. */
const maxBytes = 8 * shape.MAIL_LIMITS.text;
const byId = v.strictObject({ id: shape.Id });
const message = { ref: shape.MessageRef, anyway: is.flag };

/** Where HTML mail is shown. With `?images`, it may load pictures from the web. */
export const MAIL_FRAME = "/mail-frame";

export interface Pulse extends mail.News {
  readonly outbox: readonly mail.Outgoing[];
}

export const getPulse = endpoint("mail/pulse", is.nothing, passive).replies<Pulse>();

export const listAccounts = endpoint("mail/accounts", is.nothing, passive).replies<mail.AccountView[]>();
export const listPresets = endpoint("mail/presets", is.nothing, passive).replies<
  { name: string; label: string }[]
>();
export const suggestSettings = endpoint(
  "mail/suggest",
  v.strictObject({ address: shape.Address, preset: v.optional(is.name) }),
).replies<mail.Suggestion>();
export const testAccount = endpoint("mail/account/test", shape.AccountInput).replies<
  { receiving: mail.Check; sending: mail.Check }
>();
export const saveAccount = endpoint("mail/account/save", shape.AccountInput).replies<string>();
/** Fails, naming the identity, if the account is encrypted to one that is locked. */
export const openAccount = endpoint("mail/account/open", byId).replies();
export const removeAccount = endpoint("mail/account/remove", byId).replies();
export const oauthClients = endpoint(
  "mail/oauth/clients",
  v.strictObject({ provider: shape.Provider }),
  passive,
).replies<{ own: boolean; keyServer?: string }>();
export const startSignIn = endpoint("mail/oauth/start", shape.SignInInput).replies<
  { id: string; url: string }
>();
export const isSignedIn = endpoint("mail/oauth/done", byId, passive).replies<boolean>();

export const listFolders = endpoint("mail/folders", v.strictObject({ account: shape.Id }), passive).replies<
  mail.FolderView[]
>();
export const listMessages = endpoint("mail/list", shape.PageQuery, passive).replies<mail.Page>();
export const openMessage = endpoint(
  "mail/open",
  v.strictObject({ ...message, passphrase: v.optional(is.password) }),
  passive,
).replies<
  mail.ShownMessage
>();
/** Replies with the URL of a download. */
export const getFile = endpoint("mail/file", v.strictObject({ ...message, index: v.number() })).replies<
  string
>();
/** Replies with the URL of a download: the message as the server has it. */
export const getSource = endpoint("mail/source", v.strictObject({ ref: shape.MessageRef })).replies<string>();
export const setFlag = endpoint(
  "mail/flag",
  v.strictObject({ selection: shape.Selection, flag: v.picklist(["seen", "flagged"]), on: v.boolean() }),
).replies();
export const moveMessages = endpoint(
  "mail/move",
  v.strictObject({ selection: shape.Selection, to: shape.Folder }),
).replies();
export const deleteMessages = endpoint(
  "mail/delete",
  v.strictObject({ selection: shape.Selection, forever: is.flag }),
).replies();
export const addSigner = endpoint("mail/add-signer", v.strictObject({ ref: shape.MessageRef })).replies<
  Added
>();
export const startReply = endpoint(
  "mail/reply",
  v.strictObject({ ...message, kind: v.picklist(["reply", "reply-all", "forward"]) }),
).replies<string>();

export const resolveRecipients = endpoint(
  "mail/resolve",
  v.strictObject({ account: shape.Id, recipients: shape.Recipients, readers: shape.Draft.entries.readers }),
  passive,
).replies<mail.Addressee[]>();
export const listDrafts = endpoint("mail/drafts", is.nothing, passive).replies<mail.DraftSummary[]>();
export const getDraft = endpoint("mail/draft", byId).replies<shape.EditedDraft>();
export const saveDraft = endpoint("mail/draft/save", shape.EditedDraft, { maxBytes, ...passive }).replies<
  mail.Saved
>();
export const discardDraft = endpoint(
  "mail/draft/discard",
  v.strictObject({ id: shape.Id, ...shape.Edit.entries }),
).replies();
/** An upload. */
export const attachFile = endpoint(
  "mail/draft/attach",
  v.strictObject({ draft: shape.Id, name: is.who, type: is.name }),
).replies<shape.DraftFile>();
/** Logs in to the account's sending server, once, to hear its SIZE. */
export const getSizeLimit = endpoint("mail/size-limit", v.strictObject({ account: shape.Id }), passive)
  .replies<{ sizeLimit?: number }>();
export const sendDraft = endpoint(
  "mail/send",
  v.strictObject({ draft: shape.EditedDraft, options: shape.SendOptions }),
  { maxBytes },
).replies<mail.Outgoing>();
export const retrySending = endpoint("mail/outbox/retry", byId).replies<mail.Outgoing>();
export const withdraw = endpoint("mail/outbox/withdraw", byId).replies();
