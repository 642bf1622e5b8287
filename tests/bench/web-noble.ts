/** A worker that posts the seconds which noble's Argon2id takes, at an identity file's costs, once it is warm. */
import { argon2id } from "@noble/hashes/argon2.js";

argon2id("a password", new Uint8Array(16), { m: 4096, t: 3, p: 1, dkLen: 32 });
const start = performance.now();
argon2id("a password", new Uint8Array(16), { m: 65536, t: 3, p: 1, dkLen: 32 });
postMessage((performance.now() - start) / 1000);
