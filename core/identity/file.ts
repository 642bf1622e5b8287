/** The identity file: public part in the clear, secret keys under the password. */
import { PROTOCOL_VERSION } from "../base/version.ts";
import { equalBytes } from "@noble/post-quantum/utils.js";
import { concatBytes } from "@noble/hashes/utils.js";
import * as v from "valibot";
import { attempt, EbpError } from "../base/errors.ts";
import { type Argon2Costs, NONCE_BYTES, primitives, randomBytes, TAG_BYTES } from "../crypto/primitives.ts";
import { KEM, SIGNING } from "../crypto/schemes.ts";
import { readFirstBlock } from "../text/armor.ts";
import { fromBase64, fromHex, fromUtf8, toBase64, toHex, toUtf8 } from "../text/encoding.ts";
import { canonicalJson, type JsonObject, parseJson } from "../text/json.ts";
import { normalized } from "../text/normalize.ts";
import { base64Text, checkVersion, conform } from "../text/schema.ts";
import { type Fault, isIdentityFile } from "./export.ts";
import { encryptionKeyOf } from "./keys.ts";
import { adoptRecords, type Identity, type OwnRecord, raiseNonces, readOwnRecord } from "./own.ts";
import { passwordForms, requireAcceptablePassword } from "./password.ts";
import type { PublicIdentity } from "./public.ts";
import { holdSecret, type SecretBytes, secretBytes, wipeIdentity } from "./secret.ts";

/** An identity file that has been read but not unlocked. It serves as a public identity. */
export interface LockedIdentity extends PublicIdentity {
  /** Not part of the stable interface. */
  readonly storageVersion: 2 | 3;
  /** Not part of the stable interface. */
  readonly record: OwnRecord;
  /** Not part of the stable interface. */
  readonly box: { readonly salt: Uint8Array; readonly nonce: Uint8Array; readonly sealed: Uint8Array };
}

const WHAT = "the identity file";
const COSTS: Argon2Costs = { memoryKiB: 65536, passes: 3, lanes: 1 };
const BOX_VERSION = 4;
const SALT_BYTES = 16;

type StorageKey = NonNullable<SecretBytes["storage"]>;

function broken(why: string): EbpError {
  return new EbpError("damaged", `${WHAT} is damaged: ${why}`, "restore an intact copy of it");
}

function aadOf(version: 2 | 3, record: OwnRecord): Uint8Array {
  return toUtf8(
    version === 2 ? "ebp:identity-storage:v2" : `ebp:identity-storage:v3:${canonicalJson(record)}`,
  );
}

/** Reads an identity file of version 2 or 3. No password is needed. */
export function parseIdentityFile(text: string): LockedIdentity {
  return readFirstBlock(text, readIdentityFile).value;
}

/** As {@link parseIdentityFile}, with the records that it left out. */
export function inspectIdentityFile(text: string): { locked: LockedIdentity; faults: readonly Fault[] } {
  return readFirstBlock(text, (document) => {
    const faults: Fault[] = [];
    return { locked: readIdentityFile(document, (fault) => faults.push(fault)), faults };
  }).value;
}

export function readIdentityFile(document: JsonObject, onFault?: (fault: Fault) => void): LockedIdentity {
  if (!isIdentityFile(document)) {
    throw new EbpError("wrong-kind", "this is not an identity file", '"ebp inspect" tells what it is');
  }
  checkVersion(document.version, [2, 3], WHAT);
  checkVersion(document.protocolVersion, [PROTOCOL_VERSION], WHAT);
  const bytes = fromBase64(conform(base64Text, document.encrypted, `"encrypted" in ${WHAT}`), WHAT);
  const start = 1 + SALT_BYTES + NONCE_BYTES;
  if (bytes.length < start + TAG_BYTES) throw broken("its secret part is too short");
  checkVersion(bytes[0], [BOX_VERSION], `the secret part of ${WHAT}`);
  return {
    ...readOwnRecord(document.public, onFault),
    storageVersion: document.version as 2 | 3,
    box: {
      salt: bytes.subarray(1, 1 + SALT_BYTES),
      nonce: bytes.subarray(1 + SALT_BYTES, start),
      sealed: bytes.subarray(start),
    },
  };
}

/** Opens an identity file. Fails with `wrong-password`, or with `damaged` where the file was changed. */
export async function unlockIdentity(locked: LockedIdentity, password: string): Promise<Identity> {
  const { salt } = locked.box;
  for (const form of passwordForms(password)) {
    const storage = { salt, key: await primitives().argon2id(toUtf8(form), salt, COSTS) };
    const plaintext = await openBox(locked, storage.key);
    if (plaintext) {
      return unlocked(locked, holdSecret({ ...await readSecretKeys(plaintext, locked), storage }));
    }
  }
  throw new EbpError(
    "wrong-password",
    "wrong password",
    "check the keyboard layout and caps lock, and try again",
  );
}

/** Opens a newer save of `previous` with the key that it remembers. Undefined if the password was set anew. */
export async function reopenIdentity(
  locked: LockedIdentity,
  previous: Identity,
): Promise<Identity | undefined> {
  const { storage } = secretBytes(previous);
  if (!storage || locked.fingerprint !== previous.fingerprint || !equalBytes(storage.salt, locked.box.salt)) {
    return;
  }
  const plaintext = await openBox(locked, storage.key);
  plaintext?.fill(0);
  return plaintext && unlocked(locked, previous.secret);
}

function unlocked(
  { box: _box, storageVersion: _version, ...view }: LockedIdentity,
  secret: Identity["secret"],
): Identity {
  return { ...view, secret };
}

async function openBox(locked: LockedIdentity, key: Uint8Array): Promise<Uint8Array | undefined> {
  const { nonce, sealed } = locked.box;
  const plaintext = await primitives().gcmDecrypt(
    key,
    nonce,
    sealed,
    aadOf(locked.storageVersion, locked.record),
  );
  if (plaintext) return plaintext;
  // The tag fails alike for a wrong password and a changed file. GCM's key stream is its own inverse, and the
  // plaintext has a fixed start, which only the right key reproduces. It is used for this diagnosis alone.
  const start = toUtf8('{"signingKey"');
  const probe = await primitives().gcmEncrypt(key, nonce, sealed.subarray(0, start.length));
  if (equalBytes(probe.subarray(0, start.length), start)) {
    throw broken("the password is right, but the file was changed");
  }
}

const secretFields = v.object({
  signingKey: v.string(),
  encryptionKey: v.string(),
  signingKeyType: v.string(),
  encryptionKeyType: v.string(),
});
const pairFields = v.object({
  variant: v.optional(v.string()),
  publicKey: v.string(),
  secretKey: v.string(),
});

async function readSecretKeys(plaintext: Uint8Array, keys: PublicIdentity): Promise<SecretBytes> {
  const what = `the secret part of ${WHAT}`;
  const fields = conform(secretFields, parseJson(fromUtf8(plaintext, what), what), what);
  plaintext.fill(0);
  const [signer, kem] = [fields.signingKey, fields.encryptionKey]
    .map((text) => conform(pairFields, parseJson(text, what), what));
  const scheme = SIGNING[keys.signingType];
  const [signing, encryption] = [fromBase64(signer.secretKey, what), fromHex(kem.secretKey, what)];
  const belongs = async (): Promise<boolean> => {
    const trial = KEM.encapsulate(encryptionKeyOf(keys));
    return fields.signingKeyType === keys.signingType && fields.encryptionKeyType === "kyber" &&
      (signer.variant ?? scheme.variant) === scheme.variant && (kem.variant ?? KEM.variant) === KEM.variant &&
      signer.publicKey === toBase64(keys.signingKey!) &&
      kem.publicKey.toLowerCase() === toHex(keys.encryptionKey!) &&
      signing.length === scheme.secretKeyBytes &&
      equalBytes(await scheme.publicKeyOf(signing), keys.signingKey!) &&
      equalBytes(KEM.decapsulate(trial.cipherText, encryption), trial.sharedSecret);
  };
  try {
    if (await belongs()) return { signing, encryption };
  } catch {
    // noble throws for a malformed secret key, which is one more way of not belonging.
  }
  throw broken("its secret keys do not belong to its public keys");
}

/** The text of an identity file, version 3. The password must pass `checkNewPassword`, and is normalized to NFC. */
export async function lockIdentity(identity: Identity, password: string): Promise<string> {
  const copy = await withPassword(identity, password);
  try {
    return await formatIdentityFile(copy);
  } finally {
    wipeIdentity(copy);
  }
}

/** The same identity, remembering the key of a new password. */
export async function withPassword(identity: Identity, password: string): Promise<Identity> {
  const composed = normalized(password, "NFC");
  await requireAcceptablePassword(composed);
  const salt = randomBytes(SALT_BYTES);
  const storage: StorageKey = { salt, key: await primitives().argon2id(toUtf8(composed), salt, COSTS) };
  const { signing, encryption } = secretBytes(identity);
  return {
    ...identity,
    secret: holdSecret({ signing: signing.slice(), encryption: encryption.slice(), storage }),
  };
}

/** The same identity, under the password that `other` was unlocked with or given. */
export function withPasswordOf(identity: Identity, other: Identity): Identity {
  const { storage } = secretBytes(other);
  if (!storage) throw new EbpError("password-needed", "this identity has no password yet");
  const copy: StorageKey = { salt: storage.salt, key: Uint8Array.from(storage.key) };
  return { ...identity, secret: holdSecret({ ...secretBytes(identity), storage: copy }) };
}

/** Writes an identity under the password that it was unlocked with or given, with a fresh nonce. */
export async function formatIdentityFile(identity: Identity): Promise<string> {
  const { signing, encryption, storage } = secretBytes(identity);
  if (!storage) throw new EbpError("password-needed", "this identity has no password yet");
  const pair = (variant: string, fingerprint: string, publicKey: string, secretKey: string): string =>
    JSON.stringify({ variant, fingerprint, publicKey, secretKey }, null, 2);
  const { signingType, signingKey, signingKeyHash, encryptionKeyHash, record } = identity;
  const plaintext = toUtf8(JSON.stringify({
    signingKey: pair(SIGNING[signingType].variant, signingKeyHash, toBase64(signingKey!), toBase64(signing)),
    encryptionKey: pair(KEM.variant, encryptionKeyHash, toHex(encryptionKeyOf(identity)), toHex(encryption)),
    signingKeyType: signingType,
    encryptionKeyType: "kyber",
  }));
  const nonce = randomBytes(NONCE_BYTES);
  const sealed = await primitives().gcmEncrypt(storage.key, nonce, plaintext, aadOf(3, record));
  plaintext.fill(0);
  // Wiped meanwhile, the key may have been zeros: such a file must never replace a good one.
  secretBytes(identity);
  const encrypted = toBase64(concatBytes(Uint8Array.of(BOX_VERSION), storage.salt, nonce, sealed));
  return JSON.stringify(
    { version: 3, protocolVersion: PROTOCOL_VERSION, public: record, encrypted },
    null,
    2,
  );
}

/** Takes in what other copies have signed. Their `counters` are not signed, so they count only from a trusted file. */
export function goOnFrom(identity: Identity, copies: readonly LockedIdentity[], counters = true): Identity {
  for (const copy of copies) {
    const { detailsNonce: detail, revocationNonce: revocation } = copy.record;
    identity = attempt(() =>
      raiseNonces(adoptRecords(identity, copy), counters ? { detail, revocation } : {})
    ) ??
      identity;
  }
  return identity;
}
