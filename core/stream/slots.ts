/** The file key: wrapping it for recipients or a passphrase, and the keys that come from it. */
import { hkdf } from "@noble/hashes/hkdf.js";
import { hmac } from "@noble/hashes/hmac.js";
import { sha256 as nobleSha256 } from "@noble/hashes/sha2.js";
import { concatBytes } from "@noble/hashes/utils.js";
import { equalBytes } from "@noble/post-quantum/utils.js";
import { damaged, EbpError } from "../base/errors.ts";
import { checkCount, LIMITS } from "../base/limits.ts";
import {
  type Argon2Costs,
  KEY_BYTES,
  NONCE_BYTES,
  primitives,
  randomBytes,
  sha256,
  TAG_BYTES,
} from "../crypto/primitives.ts";
import { encapsulateAsync, KEM } from "../crypto/schemes.ts";
import { BASE_POINT, x25519, X25519_BYTES } from "../crypto/x25519.ts";
import { hybridSecretOf } from "../identity/hybrid.ts";
import { encryptionKeyOf, type PublicKeys } from "../identity/keys.ts";
import { remoteOf, secretBytes, type SecretKeys } from "../identity/secret.ts";
import { fromBase64, toUtf8 } from "../text/encoding.ts";
import { normalized } from "../text/normalize.ts";
import { formatHeader, type Slot, type StreamHeader } from "./header.ts";
import { broken, viewOf } from "./io.ts";

const RECIPIENT_SLOT = 1;
const PASSPHRASE_SLOT = 2;
const HYBRID_SLOT = 3;
const WRAPPED_BYTES = KEY_BYTES + TAG_BYTES;
/** By type, what precedes the wrapped key in a recipient's slot. */
const SHARE_BYTES: Readonly<Record<number, number>> = {
  [RECIPIENT_SLOT]: KEM.ciphertextBytes,
  [HYBRID_SLOT]: KEM.ciphertextBytes + X25519_BYTES,
};
const SALT_BYTES = 16;
const SETTINGS_BYTES = SALT_BYTES + 6;
/** Each wrapping key is used once. */
const ZERO_NONCE = new Uint8Array(NONCE_BYTES);

/** The second recommendation of RFC 9106, section 4. */
const COSTS: Argon2Costs = { memoryKiB: 64 * 1024, passes: 3, lanes: 4 };
const MAX_COSTS: Argon2Costs = { memoryKiB: 512 * 1024, passes: 10, lanes: 16 };

/** What the body is read or written with. */
export interface BodyKey {
  readonly key: Uint8Array;
  readonly headerHash: Uint8Array;
  readonly headerBytes: number;
  readonly chunkBytes: number;
  /** The fingerprint of the identity that opened the header, if one did. */
  readonly recipient?: string;
}

function derive(secret: Uint8Array, salt: Uint8Array, purpose: string): Uint8Array {
  return hkdf(nobleSha256, secret, salt, toUtf8(`ebp::stream::v1::${purpose}`), KEY_BYTES);
}

function recipientKey(
  secret: Uint8Array,
  kemCiphertext: Uint8Array,
  { fingerprint }: PublicKeys,
): Uint8Array {
  return derive(secret, kemCiphertext, `recipient::${fingerprint}`);
}

export async function recipientSlot(fileKey: Uint8Array, recipient: PublicKeys): Promise<Slot> {
  const { cipherText, sharedSecret } = await encapsulateAsync(encryptionKeyOf(recipient));
  const key = recipientKey(sharedSecret, cipherText, recipient);
  const wrapped = await primitives().gcmEncrypt(key, ZERO_NONCE, fileKey);
  return { type: RECIPIENT_SLOT, body: concatBytes(cipherText, wrapped) };
}

/** The concatenation combiner of NIST SP 800-227, over both ciphertexts and, through the fingerprint, both keys. */
function hybridKey(
  secrets: Uint8Array[],
  shares: Uint8Array,
  publicKey: Uint8Array,
  { fingerprint }: PublicKeys,
): Uint8Array {
  return derive(concatBytes(...secrets), concatBytes(shares, publicKey), `hybrid::${fingerprint}`);
}

export async function hybridSlot(fileKey: Uint8Array, recipient: PublicKeys, pinned: string): Promise<Slot> {
  const [ephemeral, publicKey] = [randomBytes(X25519_BYTES), fromBase64(pinned, "the hybrid key")];
  const [{ cipherText, sharedSecret }, share, shared] = await Promise.all([
    encapsulateAsync(encryptionKeyOf(recipient)),
    x25519(ephemeral, BASE_POINT),
    x25519(ephemeral, publicKey),
  ]).finally(() => ephemeral.fill(0));
  if (!share || !shared) throw damaged("the recipient's hybrid key is not a valid X25519 key");
  const shares = concatBytes(cipherText, share);
  const key = hybridKey([sharedSecret, shared], shares, publicKey, recipient);
  return {
    type: HYBRID_SLOT,
    body: concatBytes(shares, await primitives().gcmEncrypt(key, ZERO_NONCE, fileKey)),
  };
}

function costsOf(settings: Uint8Array): Argon2Costs {
  const [passes, lanes] = settings.subarray(SALT_BYTES + 4);
  return { memoryKiB: viewOf(settings).getUint32(SALT_BYTES), passes, lanes };
}

async function passphraseKey(passphrase: string, settings: Uint8Array): Promise<Uint8Array> {
  if (!passphrase) throw new EbpError("invalid-argument", "the passphrase is empty");
  const [text, salt] = [toUtf8(normalized(passphrase)), settings.subarray(0, SALT_BYTES)];
  return derive(await primitives().argon2id(text, salt, costsOf(settings)), settings, "passphrase");
}

export async function passphraseSlot(fileKey: Uint8Array, passphrase: string): Promise<Slot> {
  const settings = concatBytes(randomBytes(SALT_BYTES), Uint8Array.of(0, 0, 0, 0, COSTS.passes, COSTS.lanes));
  viewOf(settings).setUint32(SALT_BYTES, COSTS.memoryKiB);
  const wrapped = await primitives().gcmEncrypt(
    await passphraseKey(passphrase, settings),
    ZERO_NONCE,
    fileKey,
  );
  return { type: PASSPHRASE_SLOT, body: concatBytes(settings, wrapped) };
}

function macOf(fileKey: Uint8Array, covered: Uint8Array): Uint8Array {
  return hmac(nobleSha256, derive(fileKey, new Uint8Array(), "header"), covered);
}

function bodyKeyOf(fileKey: Uint8Array, header: Uint8Array, chunkBytes: number): BodyKey {
  const headerHash = sha256(header);
  return { key: derive(fileKey, headerHash, "body"), headerHash, headerBytes: header.length, chunkBytes };
}

export function sealHeader(
  fileKey: Uint8Array,
  slots: readonly Slot[],
  chunkBits: number,
): { header: Uint8Array; key: BodyKey } {
  const covered = formatHeader(slots, chunkBits);
  const header = concatBytes(covered, macOf(fileKey, covered));
  return { header, key: bodyKeyOf(fileKey, header, 2 ** chunkBits) };
}

function openHeader(fileKey: Uint8Array, { covered, mac, chunkBytes }: StreamHeader): BodyKey {
  try {
    if (!equalBytes(macOf(fileKey, covered), mac)) throw broken("its header was changed");
    return bodyKeyOf(fileKey, concatBytes(covered, mac), chunkBytes);
  } finally {
    fileKey.fill(0);
  }
}

/** What a header says about who can open it. */
interface Locks {
  readonly recipients: number;
  /** Whether every slot pairs ML-KEM with X25519. */
  readonly hybrid: boolean;
  readonly anyHybrid: boolean;
  /** The costs, where it is encrypted to a passphrase. */
  readonly passphrase?: Argon2Costs;
  /** Slots of types that this release does not know. */
  readonly unknown: number;
}

/** Checks every known slot and its limits, before any password is asked for or work is done. */
export function locksOf({ slots }: StreamHeader): Locks {
  const recipients = slots.filter(({ type }) => type in SHARE_BYTES);
  checkCount("recipients", recipients.length, LIMITS.recipients);
  if (recipients.some(({ type, body }) => body.length !== SHARE_BYTES[type] + WRAPPED_BYTES)) {
    throw broken("a recipient's slot has the wrong length");
  }
  if (!slots.some(({ type }) => type === PASSPHRASE_SLOT)) {
    const hybrids = slots.filter(({ type }) => type === HYBRID_SLOT).length;
    return {
      recipients: recipients.length,
      hybrid: hybrids === slots.length,
      anyHybrid: hybrids > 0,
      unknown: slots.length - recipients.length,
    };
  }
  // Whoever knows the passphrase takes the file to come from someone else who does. A recipient need not.
  if (slots.length > 1) throw broken("its passphrase slot does not stand alone");
  const [{ body }] = slots;
  if (body.length !== SETTINGS_BYTES + WRAPPED_BYTES) {
    throw broken("its passphrase slot has the wrong length");
  }
  const costs = costsOf(body);
  if (
    costs.memoryKiB > MAX_COSTS.memoryKiB || costs.passes > MAX_COSTS.passes || costs.lanes > MAX_COSTS.lanes
  ) {
    throw new EbpError(
      "too-large",
      `the file's Argon2 costs are above the limit of ${MAX_COSTS.memoryKiB / 1024} MiB, ` +
        `${MAX_COSTS.passes} passes and ${MAX_COSTS.lanes} lanes`,
      "EBP does not write such files; ask the sender for it again",
    );
  }
  if (costs.passes < 1 || costs.lanes < 1 || costs.memoryKiB < 8 * costs.lanes) {
    throw broken("its Argon2 costs are not valid");
  }
  return { recipients: 0, hybrid: false, anyHybrid: false, passphrase: costs, unknown: 0 };
}

/** Undefined where no slot is for `identity`. */
export async function unlockWithIdentity(
  header: StreamHeader,
  identity: SecretKeys,
): Promise<BodyKey | undefined> {
  const fileKey = await unwrapFileKey(header, identity);
  return fileKey && { ...openHeader(fileKey, header), recipient: identity.fingerprint };
}

/** Tries each slot. Whoever else holds the keys gets the whole header, so that it is asked only once. */
export async function unwrapFileKey(
  header: StreamHeader,
  identity: SecretKeys,
): Promise<Uint8Array | undefined> {
  locksOf(header);
  const answer = await remoteOf(identity)?.({ op: "unwrap-stream" }, concatBytes(header.covered, header.mac));
  if (answer) return answer.length > 0 ? answer : undefined;
  const secret = hybridSecretOf(identity);
  const decapsulate = KEM.decapsulator(encryptionKeyOf(identity));
  let publicKey: Uint8Array | undefined;
  async function wrappingKey(type: number, shares: Uint8Array): Promise<Uint8Array | undefined> {
    const kemCiphertext = shares.subarray(0, KEM.ciphertextBytes);
    const kemSecret = decapsulate(kemCiphertext, secretBytes(identity).encryption);
    if (type === RECIPIENT_SLOT) return recipientKey(kemSecret, kemCiphertext, identity);
    publicKey ??= await x25519(secret, BASE_POINT);
    const shared = await x25519(secret, shares.subarray(KEM.ciphertextBytes));
    return shared && hybridKey([kemSecret, shared], shares, publicKey!, identity);
  }
  try {
    for (const { type, body } of header.slots.filter(({ type }) => type in SHARE_BYTES)) {
      const key = await wrappingKey(type, body.subarray(0, -WRAPPED_BYTES));
      const fileKey = key && await primitives().gcmDecrypt(key, ZERO_NONCE, body.subarray(-WRAPPED_BYTES));
      if (fileKey) return fileKey;
    }
  } finally {
    secret.fill(0);
  }
}

export async function unlockWithPassphrase(header: StreamHeader, passphrase: string): Promise<BodyKey> {
  if (!locksOf(header).passphrase) {
    throw new EbpError(
      "wrong-kind",
      "the file is encrypted to an identity, not to a passphrase",
      "open it with the recipient's identity",
    );
  }
  const [{ body }] = header.slots;
  const key = await passphraseKey(passphrase, body.subarray(0, SETTINGS_BYTES));
  const fileKey = await primitives().gcmDecrypt(key, ZERO_NONCE, body.subarray(SETTINGS_BYTES));
  if (fileKey) return openHeader(fileKey, header);
  throw new EbpError(
    "wrong-passphrase",
    "wrong passphrase",
    "check the keyboard layout and caps lock, and try again",
  );
}

/** The error for a header that no identity opened. */
export function noSlotFor(header: StreamHeader): EbpError {
  const { recipients, passphrase, unknown } = locksOf(header);
  if (passphrase) {
    return new EbpError("password-needed", "the file is encrypted to a passphrase", "give the passphrase");
  }
  if (recipients === 0) {
    return new EbpError(
      "unsupported",
      "the file is encrypted to a kind of key that EBP does not know",
      "update EBP",
    );
  }
  return new EbpError(
    "not-for-your-key",
    "this file is not for your key",
    `ask the sender to encrypt it to your current identity${unknown ? ", or update EBP" : ""}`,
  );
}
