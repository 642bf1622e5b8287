import { ml_dsa87 } from "@noble/post-quantum/ml-dsa.js";
import { ml_kem1024 } from "@noble/post-quantum/ml-kem.js";
import { slh_dsa_sha2_256s } from "@noble/post-quantum/slh-dsa.js";
import { damaged } from "../base/errors.ts";
import { ifModernWebCrypto, primitives, withModernWebCrypto } from "./primitives.ts";

/** `dilithium` is ML-DSA-87 (FIPS 204); `sphincs` is SLH-DSA-SHA2-256s (FIPS 205). */
export type SigningType = "dilithium" | "sphincs";

export interface KeyPair {
  readonly publicKey: Uint8Array;
  readonly secretKey: Uint8Array;
}

interface Scheme {
  /** The one variant that is accepted. Fingerprints do not cover it, and variants can share a key length. */
  readonly variant: string;
  readonly label: string;
  readonly publicKeyBytes: number;
  readonly secretKeyBytes: number;
  readonly seedBytes: number;
  keygen(seed?: Uint8Array): KeyPair;
}

interface SigningScheme extends Scheme {
  readonly fingerprintPrefix: string;
  readonly signatureBytes: number;
  /** The third step of a derivation path. */
  readonly hdNumber: number;
  /** Whether one signature takes seconds. */
  readonly slow: boolean;
  /** As `keygen`, but a slow scheme may use another thread. */
  keygenAsync(seed?: Uint8Array): Promise<KeyPair>;
  sign(message: Uint8Array, secretKey: Uint8Array): Promise<Uint8Array>;
  verify(signature: Uint8Array, message: Uint8Array, publicKey: Uint8Array): boolean;
  publicKeyOf(secretKey: Uint8Array): Uint8Array | Promise<Uint8Array>;
}

export const SIGNING: Readonly<Record<SigningType, SigningScheme>> = {
  dilithium: {
    variant: "ml_dsa87",
    label: "ML-DSA-87",
    fingerprintPrefix: "ebpdk",
    publicKeyBytes: 2592,
    secretKeyBytes: 4896,
    seedBytes: 32,
    signatureBytes: 4627,
    hdNumber: 0,
    slow: false,
    keygen: ml_dsa87.keygen,
    keygenAsync: (seed) => Promise.resolve(ml_dsa87.keygen(seed)),
    sign: (message, secretKey) => Promise.resolve(ml_dsa87.sign(message, secretKey)),
    verify: ml_dsa87.verify,
    publicKeyOf: ml_dsa87.getPublicKey,
  },
  sphincs: {
    variant: "slh_dsa_sha2_256s",
    label: "SLH-DSA-SHA2-256s",
    fingerprintPrefix: "ebpsk",
    publicKeyBytes: 64,
    secretKeyBytes: 128,
    seedBytes: 96,
    signatureBytes: 29792,
    hdNumber: 1,
    slow: true,
    keygen: slh_dsa_sha2_256s.keygen,
    keygenAsync: async (seed) => await primitives().slhDsa?.keygen(seed) ?? slh_dsa_sha2_256s.keygen(seed),
    sign: async (message, secretKey) =>
      await (primitives().slhDsa?.sign(message, secretKey) ?? withModernWebCrypto(async (subtle) => {
        const name = "SLH-DSA-SHA2-256s";
        return subtle.sign(
          name,
          await subtle.importKey("raw-private", secretKey, name, false, ["sign"]),
          message,
        );
      })) ?? slh_dsa_sha2_256s.sign(message, secretKey),
    verify: slh_dsa_sha2_256s.verify,
    // The secret key starts with its seed (FIPS 205, 9.1). Rebuilding from it proves the secret half too.
    publicKeyOf: async (secretKey) =>
      (await SIGNING.sphincs.keygenAsync(secretKey.subarray(0, 96))).publicKey,
  },
};

export const SIGNING_TYPES = Object.keys(SIGNING) as SigningType[];

/** Undefined where the runtime cannot tell. noble's first signature in a process takes thirty times as long. */
export function verifyInRuntime(
  type: SigningType,
  ...[signature, message, publicKey]: Parameters<SigningScheme["verify"]>
): Promise<boolean | undefined> {
  const name = SIGNING[type].label;
  return ifModernWebCrypto(async (subtle) =>
    subtle.verify(
      name,
      await subtle.importKey("raw-public", publicKey, name, false, ["verify"]),
      signature,
      message,
    )
  );
}

interface KemScheme extends Scheme {
  readonly ciphertextBytes: number;
  encapsulate(publicKey: Uint8Array): { cipherText: Uint8Array; sharedSecret: Uint8Array };
  decapsulate(cipherText: Uint8Array, secretKey: Uint8Array): Uint8Array;
  /** As `decapsulate`, for many ciphertexts: the matrix of the public key is expanded only once. */
  decapsulator(publicKey: Uint8Array): KemScheme["decapsulate"];
}

export const KEM: KemScheme = {
  variant: "ml_kem1024",
  label: "ML-KEM-1024",
  publicKeyBytes: 1568,
  secretKeyBytes: 3168,
  seedBytes: 64,
  ciphertextBytes: 1568,
  keygen: ml_kem1024.keygen,
  encapsulate(publicKey) {
    try {
      return ml_kem1024.encapsulate(publicKey);
    } catch {
      // The modulus check of FIPS 203, 7.2.
      throw damaged("the recipient's encryption key is not a valid ML-KEM key");
    }
  },
  decapsulate: ml_kem1024.decapsulate,
  decapsulator: (publicKey) => ml_kem1024.prepare(publicKey).decapsulate,
};

/** As `KEM.encapsulate`, and in the runtime if the primitives say so. A key that it refuses gets noble's error. */
export async function encapsulateAsync(publicKey: Uint8Array): Promise<ReturnType<KemScheme["encapsulate"]>> {
  const made = primitives().encapsulatesInRuntime &&
    await ifModernWebCrypto(async (subtle) =>
      subtle.encapsulateBits(
        KEM.label,
        await subtle.importKey("raw-public", publicKey, KEM.label, false, ["encapsulateBits"]),
      )
    );
  return made
    ? { cipherText: new Uint8Array(made.ciphertext), sharedSecret: new Uint8Array(made.sharedKey) }
    : KEM.encapsulate(publicKey);
}
