/** Answers that others have published, through each implementation that EBP ships. */
import assert from "node:assert/strict";
import { hkdf } from "@noble/hashes/hkdf.js";
import { hmac } from "@noble/hashes/hmac.js";
import { pbkdf2Async } from "@noble/hashes/pbkdf2.js";
import { sha256, sha512 } from "@noble/hashes/sha2.js";
import { ml_dsa87 } from "@noble/post-quantum/ml-dsa.js";
import { hashHex, KEM, portablePrimitives, SIGNING, usePrimitives } from "../../core/crypto/mod.ts";
import { primitives } from "../../core/crypto/primitives.ts";
import { encapsulateAsync } from "../../core/crypto/schemes.ts";
import { decapsulate, holdSecret } from "../../core/identity/secret.ts";
import { portableEngine } from "../../core/stream/mod.ts";
import { toHex, toUtf8 } from "../../core/text/mod.ts";
import { loadLibcrypto } from "../../keyring/host/deno/libcrypto.ts";
import { createAsyncSha256, primitivesWith } from "../../keyring/host/deno/primitives.ts";
import { slhDsaInWorkers } from "../../keyring/host/deno/slh-dsa.ts";
import { casesOf, vectorTest } from "../support/vectors.ts";

const bytes = (hex) => Uint8Array.fromHex(hex);
const join = (...parts) => Uint8Array.from(parts.flatMap((part) => [...part]));
const same = (actual, expected, { tcId }) => assert.ok(toHex(actual) === toHex(expected), `case ${tcId}`);

async function replacing(property, value, action) {
  Object.defineProperty(crypto, property, { value, configurable: true });
  try {
    return await action();
  } finally {
    delete crypto[property];
  }
}

/** Production code takes no randomness as an argument, so the case's comes from the generator. */
const drawing = (random, action) => replacing("getRandomValues", (into) => (into.set(random), into), action);

vectorTest("NIST, ML-KEM-1024: keys, encapsulation and decapsulation", async () => {
  for (const each of casesOf("ml-kem-1024", "keyGen")) {
    const { publicKey, secretKey } = KEM.keygen(join(each.d, each.z));
    same(join(publicKey, secretKey), join(each.ek, each.dk), each);
  }
  for (const each of casesOf("ml-kem-1024", "encapsulation")) {
    const { cipherText, sharedSecret } = await drawing(each.m, () => KEM.encapsulate(each.ek));
    same(join(cipherText, sharedSecret), join(each.c, each.k), each);
  }
  for (const each of casesOf("ml-kem-1024", "decapsulation")) {
    same(decapsulate({ secret: holdSecret({ encryption: each.dk }) }, each.c), each.k, each);
  }
});

vectorTest("NIST, ML-KEM-1024: keys that are not valid are refused", () => {
  for (const { ek, testPassed, tcId } of casesOf("ml-kem-1024", "encapsulationKeyCheck")) {
    if (testPassed) assert.equal(KEM.encapsulate(ek).cipherText.length, KEM.ciphertextBytes);
    else assert.throws(() => KEM.encapsulate(ek), { code: "damaged" }, `case ${tcId}`);
  }
  for (const { dk, testPassed, tcId } of casesOf("ml-kem-1024", "decapsulationKeyCheck")) {
    const use = () => KEM.decapsulate(new Uint8Array(KEM.ciphertextBytes), dk);
    if (testPassed) assert.equal(use().length, 32);
    else assert.throws(use, Error, `case ${tcId}`);
  }
});

// It draws its own randomness, so noble's decapsulation is the check.
vectorTest("NIST, ML-KEM-1024: the runtime encapsulates to the same keys, and refuses the same", async () => {
  const before = primitives();
  usePrimitives({ ...before, encapsulatesInRuntime: true });
  try {
    for (const each of casesOf("ml-kem-1024", "keyGen")) {
      const { cipherText, sharedSecret } = await replacing(
        "getRandomValues",
        assert.fail,
        () => encapsulateAsync(each.ek),
      );
      same(KEM.decapsulate(cipherText, each.dk), sharedSecret, each);
    }
    for (const { ek, testPassed, tcId } of casesOf("ml-kem-1024", "encapsulationKeyCheck")) {
      if (testPassed) await encapsulateAsync(ek);
      else await assert.rejects(encapsulateAsync(ek), { code: "damaged" }, `case ${tcId}`);
    }
  } finally {
    usePrimitives(before);
  }
});

vectorTest("NIST, ML-DSA-87: keys, signing and verifying", async () => {
  const { keygenAsync, publicKeyOf, sign, verify } = SIGNING.dilithium;
  for (const each of casesOf("ml-dsa-87", "keyGen")) {
    const { publicKey, secretKey } = await keygenAsync(each.seed);
    same(join(publicKey, secretKey, publicKeyOf(each.sk)), join(each.pk, each.sk, each.pk), each);
  }
  // EBP's context is always empty. A case with another goes to the library below the scheme.
  for (const each of casesOf("ml-dsa-87", "sigGen")) {
    const { message, sk, context, signature, rnd = new Uint8Array(32) } = each;
    const made = () => context.length ? ml_dsa87.sign(message, sk, { context }) : sign(message, sk);
    same(await drawing(rnd, made), signature, each);
    assert.equal(verify(signature, message, publicKeyOf(sk)), context.length === 0, `case ${each.tcId}`);
  }
  for (const { pk, message, context, signature, testPassed, tcId } of casesOf("ml-dsa-87", "sigVer")) {
    const holds = context.length
      ? ml_dsa87.verify(signature, message, pk, { context })
      : verify(signature, message, pk);
    assert.equal(holds, testPassed, `case ${tcId}`);
  }
});

for (const [where, slhDsa] of [["on this thread", undefined], ["in the worker", slhDsaInWorkers]]) {
  vectorTest(`NIST, SLH-DSA-SHA2-256s ${where}: keys, and a signature that holds for one`, async () => {
    const [before, { keygenAsync, sign, verify }] = [primitives(), SIGNING.sphincs];
    usePrimitives({ ...before, slhDsa });
    try {
      const cases = casesOf("slh-dsa-sha2-256s", "keyGen");
      for (const each of cases) {
        const { publicKey, secretKey } = await keygenAsync(join(each.skSeed, each.skPrf, each.pkSeed));
        same(join(publicKey, secretKey), join(each.pk, each.sk), each);
      }
      // The runtime signs and noble verifies, so each checks the other.
      const signature = await sign(toUtf8("abc"), cases[0].sk);
      assert.deepEqual(cases.slice(0, 2).map(({ pk }) => verify(signature, toUtf8("abc"), pk)), [
        true,
        false,
      ]);
    } finally {
      usePrimitives(before);
    }
  });
}

/** NIST's examples for FIPS 180, and the empty message. */
const SHA256 = [
  ["", "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855"],
  ["abc", "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"],
  [
    "abcdbcdecdefdefgefghfghighijhijkijkljklmklmnlmnomnopnopq",
    "248d6a61d20638b8e5c026930c3e6039a33ce45964ff2167f6ecedd419db06c1",
  ],
  ["a".repeat(1e6), "cdc76e5c9914fb9281a1c7e284d73e67f1809a48a497200e046d39ccc7112cd0"],
];

const KEY = "feffe9928665731c6d6a8f9467308308".repeat(2);
const PLAIN = "d9313225f88406e5a55909c5aff5269a86a7a9531534f7da2e4c303d8a318a72" +
  "1c3c0c95956809532fcf0e2449a6b525b16aedf5aa0de657ba637b391aafd255";
const CIPHER = "522dc1f099567d07f47f37a32a84427d643a8cdcbfe5c0c97598a2bd2555d1aa" +
  "8cb08e48590dbb3da7b08b1056828838c5f61e6393ba7a0abcc9f662898015ad";
const zeros = (count) => "00".repeat(count);
/** Test cases 13 to 16 of the GCM specification: key, nonce, associated data, plaintext, ciphertext with tag. */
const GCM = [
  [zeros(32), zeros(12), "", "", "530f8afbc74536b9a963b4f1c4cb738b"],
  [zeros(32), zeros(12), "", zeros(16), "cea7403d4d606b6e074ec5d3baf39d18d0d1c8a799996bf0265b98b5d48ab919"],
  [KEY, "cafebabefacedbaddecaf888", "", PLAIN, `${CIPHER}b094dac5d93471bdec1a502270e3cc6c`],
  [
    KEY,
    "cafebabefacedbaddecaf888",
    "feedfacedeadbeeffeedfacedeadbeefabaddad2",
    PLAIN.slice(0, 120),
    `${CIPHER.slice(0, 120)}76fc6ece0f4e1768cddf8853bb2d551b`,
  ],
].map((row) => row.map(bytes));

/** By lanes, from the tests of Argon2's reference implementation. RFC 9106's case needs a secret, which EBP lacks. */
const ARGON2ID = [
  [1, "9dfeb910e80bad0311fee20f9c0e2b12c17987b4cac90c2ef54d5b3021c68bfe"],
  [2, "6d093c501fd5999645e0ea3bf620d7b8be7fd2db59c20d9fff9539da2bf57037"],
];

const library = loadLibcrypto();
const withoutWebCrypto = await replacing(
  "subtle",
  undefined,
  () => import("../../core/crypto/primitives.ts?noble"),
);

for (
  const [name, primitives] of Object.entries({
    "portable": portablePrimitives,
    "portable without WebCrypto": withoutWebCrypto.portablePrimitives,
    "native without libcrypto": primitivesWith(() => undefined),
    ...library && { native: primitivesWith(() => library) },
  })
) {
  Deno.test(`${name} primitives give the known answers for SHA-256, AES-GCM and Argon2id`, async () => {
    for (const [text, digest] of SHA256) {
      const hasher = primitives.createSha256();
      hasher.update(toUtf8(text));
      assert.equal(toHex(hasher.digest()), digest);
    }
    for (const [key, nonce, aad, plain, sealed] of GCM) {
      assert.deepEqual(await primitives.gcmEncrypt(key, nonce, plain, aad), sealed);
      assert.deepEqual(await primitives.gcmDecrypt(key, nonce, sealed, aad), plain);
      assert.equal(await primitives.gcmDecrypt(key, nonce, sealed.with(-1, ~sealed.at(-1)), aad), undefined);
    }
    for (const [lanes, derived] of ARGON2ID) {
      const costs = { memoryKiB: 256, passes: 2, lanes };
      assert.equal(toHex(await primitives.argon2id(toUtf8("password"), toUtf8("somesalt"), costs)), derived);
    }
  });
}

// The native primitives leave short texts to WebCrypto, so it is as an engine that libcrypto meets these.
for (
  const [name, engine] of Object.entries({ portable: portableEngine, ...library && { native: library } })
) {
  Deno.test(`the ${name} engine gives the known answers for SHA-256 and AES-GCM`, async () => {
    for (const [text, digest] of SHA256) assert.equal(toHex(await engine.sha256(toUtf8(text))), digest);
    for (const [key, nonce, aad, plain, sealed] of GCM) {
      const chunk = join(plain, new Uint8Array(16));
      await engine.seal(key, nonce, chunk, aad);
      assert.deepEqual(chunk, sealed);
      assert.equal(await engine.open(key, nonce, sealed.with(-1, ~sealed.at(-1)), aad), false);
      assert.equal(await engine.open(key, nonce, chunk, aad), true);
      assert.deepEqual(chunk.subarray(0, -16), plain);
    }
  });
}

Deno.test("hashing a text in pieces, or a file on another thread, gives the known answers", async () => {
  for (const [text, digest] of SHA256) {
    const hasher = createAsyncSha256();
    await hasher.updateOffThread(toUtf8(text));
    assert.deepEqual([hashHex(text), toHex(hasher.digest())], [digest, digest]);
  }
});

Deno.test("HKDF, HMAC and PBKDF2 give the known answers of RFC 5869, RFC 4231 and BIP-39", async () => {
  const [salt, info] = [bytes("000102030405060708090a0b0c"), bytes("f0f1f2f3f4f5f6f7f8f9")];
  assert.equal(
    toHex(hkdf(sha256, bytes("0b".repeat(22)), salt, info, 42)),
    "3cb25f25faacd57a90434f64d0362f2a2d2d0a90cf1a5a4c5db02d56ecc4c5bf34007208d5b887185865",
  );
  assert.equal(
    toHex(hmac(sha256, toUtf8("Jefe"), toUtf8("what do ya want for nothing?"))),
    "5bdcc146bf60754e6a042426089575c75a003f089d2739839dec58b964ec3843",
  );
  assert.equal(
    toHex(
      await pbkdf2Async(sha512, `${"abandon ".repeat(11)}about`, "mnemonicTREZOR", { c: 2048, dkLen: 64 }),
    ),
    "c55257c360c07c72029aebc1b53c05ed0362ada38ead3e3e9efa3708e5349553" +
      "1f09a6987599d18264c1e1c92f2cf141630c7a3c4ab7c81b2f001698e7463b04",
  );
});
