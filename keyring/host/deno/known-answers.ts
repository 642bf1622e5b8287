/** The published answers that a library from the system must give before it is used. */
import { type Hasher, TAG_BYTES } from "../../../core/crypto/mod.ts";
import type { StreamEngine } from "../../../core/stream/mod.ts";
import { fromHex, toHex, toUtf8 } from "../../../core/text/mod.ts";

interface Candidate {
  createSha256(): Hasher;
  gcmSync(encrypt: boolean, ...input: Parameters<StreamEngine["seal"]>): boolean;
}

/** FIPS 180-4's example. */
const SHA256_OF_ABC = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad";

/** Test case 16 of McGrew and Viega's specification of GCM: associated data, and a last block that is not full. */
const GCM = {
  key: "feffe9928665731c6d6a8f9467308308feffe9928665731c6d6a8f9467308308",
  nonce: "cafebabefacedbaddecaf888",
  aad: "feedfacedeadbeeffeedfacedeadbeefabaddad2",
  plaintext: "d9313225f88406e5a55909c5aff5269a86a7a9531534f7da2e4c303d8a318a72" +
    "1c3c0c95956809532fcf0e2449a6b525b16aedf5aa0de657ba637b39",
  sealed: "522dc1f099567d07f47f37a32a84427d643a8cdcbfe5c0c97598a2bd2555d1aa" +
    "8cb08e48590dbb3da7b08b1056828838c5f61e6393ba7a0abcc9f662" + "76fc6ece0f4e1768cddf8853bb2d551b",
};

const bytesOf = (hex: string): Uint8Array => fromHex(hex, "a known answer");

export function hashes(library: Pick<Candidate, "createSha256">): boolean {
  const hasher = library.createSha256();
  hasher.update(toUtf8("abc"));
  return toHex(hasher.digest()) === SHA256_OF_ABC;
}

export function encrypts(library: Candidate): boolean {
  const run = (encrypt: boolean, chunk: Uint8Array): boolean =>
    library.gcmSync(encrypt, bytesOf(GCM.key), bytesOf(GCM.nonce), chunk, bytesOf(GCM.aad));
  const [sealed, opened, forged] = [GCM.plaintext + "00".repeat(TAG_BYTES), GCM.sealed, GCM.sealed].map(
    bytesOf,
  );
  forged[forged.length - 1] ^= 1;
  return run(true, sealed) && toHex(sealed) === GCM.sealed &&
    run(false, opened) && toHex(opened.subarray(0, -TAG_BYTES)) === GCM.plaintext &&
    !run(false, forged);
}
