/** Choosing the fastest implementation of each primitive. Nothing is loaded before its first use. */
import { type Hasher, portablePrimitives, type Primitives, TAG_BYTES } from "../../../core/crypto/mod.ts";
import { portableEngine, type StreamEngine } from "../../../core/stream/mod.ts";
import type { AsyncHasher } from "../host.ts";
import { trimHeap } from "./glibc.ts";
import {
  type Libcrypto,
  type LibcryptoHash,
  loadLibcrypto,
  loadLibcryptoHash,
  mayLoadLibraries,
} from "./libcrypto.ts";

/** Up to here WebCrypto is done before libcrypto has set up its ciphers. */
const SMALL_BYTES = 16 * 1024;

function once<T>(make: () => T): () => T {
  let made: { value: T } | undefined;
  return () => (made ??= { value: make() }).value;
}

export const libcrypto: () => Libcrypto | undefined = once(loadLibcrypto);
export const libcryptoHash: () => LibcryptoHash | undefined = once(loadLibcryptoHash);

type Argon2 = typeof import("@node-rs/argon2");

/**
 * The addon itself, found as its package would find it. The package's own loader takes in `node:fs` to tell which
 * Linux this is, which costs a quarter of the time of the hash. Undefined where that loader is needed.
 */
function bareArgon2(): Argon2 | undefined {
  const { os, arch, env } = Deno.build;
  if (os !== "linux") return undefined;
  try {
    const { createRequire } = globalThis.process.getBuiltinModule("node:module");
    const build = `@node-rs/argon2-linux-${arch === "x86_64" ? "x64" : "arm64"}-${env}`;
    return createRequire(import.meta.resolve("@node-rs/argon2"))(build);
  } catch {
    return undefined;
  }
}

const argon2 = once(async () =>
  mayLoadLibraries() ? bareArgon2() ?? await import("@node-rs/argon2").catch(() => undefined) : undefined
);

/** Deno's own SHA-256 is as fast as libcrypto's, but takes longer to load and cannot leave the main thread. */
function builtInSha256(): Hasher {
  return globalThis.process.getBuiltinModule("node:crypto").createHash("sha256");
}

/** The fastest primitives, given which libcrypto there is. */
export function primitivesWith(
  library: () => Libcrypto | undefined,
  hash: () => LibcryptoHash | undefined = library,
): Primitives {
  return {
    createSha256: () => hash()?.createSha256() ?? builtInSha256(),
    async gcmEncrypt(key, nonce, plaintext, aad = new Uint8Array()) {
      const native = plaintext.length > SMALL_BYTES && library();
      if (!native) return await portablePrimitives.gcmEncrypt(key, nonce, plaintext, aad);
      const sealed = new Uint8Array(plaintext.length + TAG_BYTES);
      sealed.set(plaintext);
      await native.seal(key, nonce, sealed, aad);
      return sealed;
    },
    async gcmDecrypt(key, nonce, sealed, aad = new Uint8Array()) {
      const native = sealed.length > SMALL_BYTES && library();
      if (!native) return await portablePrimitives.gcmDecrypt(key, nonce, sealed, aad);
      const copy = new Uint8Array(sealed);
      if (await native.open(key, nonce, copy, aad)) return copy.subarray(0, -TAG_BYTES);
      copy.fill(0);
    },
    async argon2id(password, salt, costs) {
      const addon = await argon2();
      if (!addon) return await portablePrimitives.argon2id(password, salt, costs);
      const { memoryKiB: memoryCost, passes: timeCost, lanes: parallelism } = costs;
      // The hash's own memory comes on top of all that the process holds, and makes its peak.
      trimHeap();
      return new Uint8Array(
        await addon.hashRaw(password, { salt, memoryCost, timeCost, parallelism, outputLen: 32 }),
      );
    },
  };
}

/** The fastest engine for the stream format. */
export function streamEngine(): StreamEngine {
  const engineFor = ({ length }: Uint8Array): StreamEngine =>
    length > SMALL_BYTES && libcrypto() || portableEngine;
  return {
    seal: (key, nonce, chunk, aad) => engineFor(chunk).seal(key, nonce, chunk, aad),
    open: (key, nonce, chunk, aad) => engineFor(chunk).open(key, nonce, chunk, aad),
    sha256: (data) => (libcryptoHash() ?? portableEngine).sha256(data),
  };
}

export function createAsyncSha256(): AsyncHasher {
  const native = libcryptoHash()?.createSha256();
  if (native) return native;
  const hasher = builtInSha256();
  return {
    update: (data) => hasher.update(data),
    updateOffThread: (data) => Promise.resolve(void hasher.update(data)),
    digest: () => hasher.digest(),
  };
}

/** Which implementation each primitive uses, for `ebp --version --json`. */
export async function describePrimitives(): Promise<Record<string, string>> {
  const library = libcrypto();
  const bulk = library ? "native" : "portable";
  return {
    stream: bulk,
    aesGcm: bulk,
    sha256: libcryptoHash() ? "native" : "portable",
    argon2id: await argon2() ? "native" : "portable",
    ...library && { libcrypto: library.path },
  };
}
