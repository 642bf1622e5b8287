/** One's own identities. Each call names its identity, as another program may switch the current one meanwhile. */
import * as v from "valibot";
import type { ErrorInfo } from "../../core/mod.ts";
import { LIMITS } from "../../core/base/mod.ts";
import { SIGNING_TYPES } from "../../core/crypto/mod.ts";
import { textUpTo } from "../../core/text/mod.ts";
import type {
  Discovered,
  EmailVerification,
  FoundLink,
  MailFate,
  Presence,
  Profile,
  Proposal,
  TreeNode,
} from "../../keyring/mod.ts";
import { endpoint, large } from "./endpoint.ts";
import * as is from "./fields.ts";

const identity = is.name;
const one = v.strictObject({ identity });
/** Also sends the change to the key server. */
const push = is.flag;
const reason = v.optional(textUpTo(LIMITS.revocationReason));
const path = textUpTo(LIMITS.detailPath);
/** As `parseWhen` reads it. */
const when = textUpTo(64);
const signingType = v.optional(v.picklist(SIGNING_TYPES));
const words = v.strictObject({ mnemonic: textUpTo(1024), passphrase: v.optional(is.password) });

export interface Made {
  readonly name: string;
  readonly fingerprint: string;
}

/** A strong secret has none of these. */
export interface Strength {
  readonly warning?: string;
  /** The estimator could not be loaded, which is all that the warning says. */
  readonly unjudged?: boolean;
  readonly refusal?: ErrorInfo;
}

/** Judges a secret as it is typed. The backend does it, so that the page need not load the dictionaries. */
export const strength = endpoint(
  "identities/strength",
  v.strictObject({ kind: v.picklist(["password", "passphrase"]), secret: is.password }),
).replies<Strength>();

/**
 * With `words` the keys are derived, at `hdPath` or else at the first index that is not in the store.
 * Without `name`, a free one is made from `fullName`. `hybrid: false` leaves out the hybrid statement.
 */
export const create = endpoint(
  "identities/create",
  v.strictObject({
    name: v.optional(is.name),
    password: is.password,
    signingType,
    words: v.optional(words),
    hdPath: v.optional(textUpTo(128)),
    fullName: v.optional(textUpTo(LIMITS.detailValue)),
    email: v.optional(is.who),
    hybrid: is.flag,
  }),
).replies<Made>();
export const newMnemonic = endpoint("identities/mnemonic", is.nothing).replies<string>();
/** Those that have been replaced or revoked come last. */
export const discover = endpoint("identities/discover", v.strictObject({ words, signingType }))
  .replies<Discovered[]>();
export const restore = endpoint(
  "identities/restore",
  v.strictObject({
    text: v.string(),
    password: is.password,
    name: v.optional(is.name),
    /** Names an identity that comes without a name, as `ada.identity.json` does. */
    fileName: v.optional(v.string()),
  }),
  large,
).replies<Made>();
export const use = endpoint("identities/use", one).replies();
export const remove = endpoint("identities/remove", one).replies();

export interface OwnProfile extends Profile {
  /** Its expiry is near enough, or past, for its owner to be warned. */
  readonly due: boolean;
  /** What is remembered of the key server, without asking it. */
  readonly wasPublished: boolean;
}

export const profile = endpoint("identities/profile", one, { passive: true }).replies<OwnProfile>();
export const presence = endpoint("identities/presence", one, { passive: true }).replies<Presence>();
export const exportPublic = endpoint("identities/export", v.strictObject({ identity, details: v.boolean() }))
  .replies<string>();
export const emergency = endpoint("identities/emergency", one).replies<string>();
export const changePassword = endpoint(
  "identities/password",
  v.strictObject({ identity, password: is.password, newPassword: is.password }),
).replies();

/** Fails unless a key server answers at the address that is set. */
export const checkServer = endpoint("identities/check-server", is.nothing).replies();
/** Where it is not `whole`, the warnings name what was left out. */
export interface Published {
  readonly whole: boolean;
  /** Where the address was sent, which starts its verification. */
  readonly mail?: MailFate;
}

export const publish = endpoint("identities/publish", one).replies<Published>();
export const verifyEmail = endpoint(
  "identities/verify-email",
  v.strictObject({ identity, address: v.optional(is.who) }),
).replies<EmailVerification>();
export const confirmEmail = endpoint("identities/confirm-email", v.strictObject({ link: textUpTo(2048) }))
  .replies();

export const putDetail = endpoint(
  "identities/detail",
  v.strictObject({ identity, path, value: textUpTo(LIMITS.detailValue), opaque: is.flag, push }),
).replies();
export const withdrawDetail = endpoint("identities/withdraw-detail", v.strictObject({ identity, path, push }))
  .replies();
export const setExpiry = endpoint("identities/expiry", v.strictObject({ identity, when, push })).replies();
/** States the hybrid key, or takes that back. */
export const upgrade = endpoint("identities/upgrade", v.strictObject({ identity, withdraw: is.flag, push }))
  .replies();
export const endorse = endpoint(
  "identities/endorse",
  v.strictObject({ identity, who: is.who, active: v.boolean(), push }),
).replies();
export const revoke = endpoint("identities/revoke", v.strictObject({ identity, reason, push })).replies();
/** Needs no password. `text` must revoke this very identity. */
export const revokeByCertificate = endpoint(
  "identities/revoke-by-certificate",
  v.strictObject({ identity, text: v.string(), push }),
).replies();

export interface Rotated extends Made {
  /** Where the recovery words give the successor, if they do. */
  readonly hdPath?: string;
  /** Says so, where they restore only the old identity. */
  readonly notice?: string;
  readonly mail?: MailFate;
}

/** With `words`, which must be those that made the identity, the successor is derived from them. */
export const rotate = endpoint(
  "identities/rotate",
  v.strictObject({
    identity,
    name: v.optional(is.name),
    newPassword: v.optional(is.password),
    signingType,
    words: v.optional(words),
    revoke: is.flag,
    push,
  }),
).replies<Rotated>();

const proposal = v.union([v.strictObject({ id: textUpTo(64) }), v.strictObject({ text: v.string() })]);

export const tree = endpoint("hierarchy/tree", v.strictObject({ who: is.who }), { passive: true })
  .replies<TreeNode>();
export const proposals = endpoint(
  "hierarchy/proposals",
  v.strictObject({ identity, localOnly: v.optional(v.boolean()) }),
  { passive: true },
).replies<Proposal[]>();
/** The terms in a file, not yet verified. It is a finished link, or else a proposal for this identity to accept. */
export const readLink = endpoint("hierarchy/read", v.strictObject({ identity, text: v.string() }), large)
  .replies<FoundLink>();
/** `file` is for the other side, and absent where they have no need of one. */
export const propose = endpoint(
  "hierarchy/propose",
  v.strictObject({
    identity,
    who: is.who,
    role: v.picklist(["master", "child"]),
    context: textUpTo(LIMITS.hierarchyContext),
    when,
    push,
  }),
).replies<{ file?: string }>();
export const accept = endpoint("hierarchy/accept", v.strictObject({ identity, proposal, push }), large)
  .replies<{ file?: string }>();
export const reject = endpoint("hierarchy/reject", v.strictObject({ identity, proposal, push }), large)
  .replies();
export const endLink = endpoint("hierarchy/end", v.strictObject({ identity, id: textUpTo(64), push }))
  .replies();
