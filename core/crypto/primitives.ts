/** The primitives that are worth replacing with faster ones, and their portable default. */
import { sha256 as nobleSha256 } from "@noble/hashes/sha2.js";
import { toHex, toUtf8 } from "../text/encoding.ts";
import { piecesOf } from "../text/pieces.ts";
import { free } from "./memory.ts";

export const KEY_BYTES = 32;
export const NONCE_BYTES = 12;
export const TAG_BYTES = 16;

export interface Argon2Costs {
  readonly memoryKiB: number;
  readonly passes: number;
  readonly lanes: number;
}

export interface Hasher {
  update(data: Uint8Array): void;
  digest(): Uint8Array;
}

export interface Primitives {
  createSha256(): Hasher;
  /** AES-256-GCM. Returns the ciphertext followed by the tag. */
  gcmEncrypt(
    key: Uint8Array,
    nonce: Uint8Array,
    plaintext: Uint8Array,
    aad?: Uint8Array,
  ): Promise<Uint8Array>;
  /** Returns undefined where the tag does not match. */
  gcmDecrypt(
    key: Uint8Array,
    nonce: Uint8Array,
    sealed: Uint8Array,
    aad?: Uint8Array,
  ): Promise<Uint8Array | undefined>;
  /** Argon2id, version 0x13, with 32 bytes of output. */
  argon2id(password: Uint8Array, salt: Uint8Array, costs: Argon2Costs): Promise<Uint8Array>;
  /** Whether to leave ML-KEM's encapsulation to WebCrypto, where that has it. Deno's first one takes 40 ms. */
  readonly encapsulatesInRuntime?: boolean;
  /** SLH-DSA on another thread. Without it, making a key or starting a signature holds this one up. */
  readonly slhDsa?: {
    keygen(seed?: Uint8Array): Promise<{ publicKey: Uint8Array; secretKey: Uint8Array }>;
    sign(message: Uint8Array, secretKey: Uint8Array): Promise<Uint8Array>;
  };
}

type Bytes = Uint8Array<ArrayBuffer>;

/** Browsers offer WebCrypto only on secure origins. */
const subtle: SubtleCrypto | undefined = globalThis.crypto.subtle;

async function webGcm(
  subtle: SubtleCrypto,
  use: "encrypt" | "decrypt",
  [key, nonce, data, aad]: Parameters<Primitives["gcmEncrypt"]>,
): Promise<Uint8Array> {
  const imported = await subtle.importKey("raw", key as Bytes, "AES-GCM", false, [use]);
  const params = { name: "AES-GCM", iv: nonce as Bytes, additionalData: (aad ?? new Uint8Array()) as Bytes };
  return new Uint8Array(await subtle[use](params, imported, data as Bytes));
}

async function gcm(
  use: "encrypt" | "decrypt",
  args: Parameters<Primitives["gcmEncrypt"]>,
): Promise<Uint8Array> {
  if (subtle) return await webGcm(subtle, use, args);
  const [key, nonce, data, aad] = args;
  return (await import("@noble/ciphers/aes.js")).gcm(key, nonce, aad)[use](data);
}

/** The parts of the WebCrypto "Modern Algorithms" draft that Deno has and TypeScript does not declare. */
export interface ModernSubtle {
  importKey(
    format: string,
    key: Uint8Array,
    name: string,
    extractable: false,
    uses: string[],
  ): Promise<CryptoKey>;
  deriveBits(params: object, key: CryptoKey, bits: number): Promise<ArrayBuffer>;
  encapsulateBits(name: string, key: CryptoKey): Promise<{ ciphertext: ArrayBuffer; sharedKey: ArrayBuffer }>;
  sign(name: string, key: CryptoKey, data: Uint8Array): Promise<ArrayBuffer>;
  verify(name: string, key: CryptoKey, signature: Uint8Array, data: Uint8Array): Promise<boolean>;
}

/** Runs `action` off the main thread, or returns undefined where the runtime lacks the algorithm. */
export async function ifModernWebCrypto<T>(
  action: (subtle: ModernSubtle) => Promise<T>,
): Promise<T | undefined> {
  try {
    return subtle && await action(subtle as unknown as ModernSubtle);
  } catch {
    return undefined;
  }
}

/** The same, for bytes. */
export function withModernWebCrypto(
  action: (subtle: ModernSubtle) => Promise<ArrayBuffer>,
): Promise<Uint8Array | undefined> {
  return ifModernWebCrypto(async (subtle) => new Uint8Array(await action(subtle)));
}

/** WebCrypto where present, else noble. Runs anywhere. */
export const portablePrimitives: Primitives = {
  createSha256: () => nobleSha256.create(),
  gcmEncrypt: (...args) => gcm("encrypt", args),
  gcmDecrypt: (...args) => gcm("decrypt", args).catch(() => undefined),
  async argon2id(password, salt, { memoryKiB, passes, lanes }) {
    const derived = await withModernWebCrypto(async (subtle) => {
      const key = await subtle.importKey("raw-secret", password, "Argon2id", false, ["deriveBits"]);
      const params = { name: "Argon2id", nonce: salt, memory: memoryKiB, passes, parallelism: lanes };
      return subtle.deriveBits(params, key, KEY_BYTES * 8);
    });
    if (derived) return derived;
    const { argon2idAsync } = await import("@noble/hashes/argon2.js");
    return argon2idAsync(password, salt, { m: memoryKiB, t: passes, p: lanes, dkLen: KEY_BYTES });
  },
};

let current = portablePrimitives;

/** Replaces the primitives for the whole process. They must give the same results as the portable ones. */
export function usePrimitives(faster: Primitives): void {
  current = faster;
}

export function primitives(): Primitives {
  return current;
}

export function sha256(data: Uint8Array): Uint8Array {
  const hasher = current.createSha256();
  hasher.update(data);
  return hasher.digest();
}

/** SHA-256 of bytes, or of a text's UTF-8, in lower-case hex. */
export function hashHex(data: string | Uint8Array): string {
  if (typeof data !== "string") return toHex(sha256(data));
  const hasher = current.createSha256();
  for (const piece of piecesOf(data)) {
    const bytes = toUtf8(piece);
    hasher.update(bytes);
    free(bytes);
  }
  return toHex(hasher.digest());
}

export function randomBytes(length: number): Uint8Array {
  return crypto.getRandomValues(new Uint8Array(length));
}

export function randomHex(bytes: number): string {
  return toHex(randomBytes(bytes));
}
