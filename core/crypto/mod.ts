/** The primitives, and the signature and encryption schemes. */
export { free } from "./memory.ts";
export {
  type Hasher,
  hashHex,
  KEY_BYTES,
  type ModernSubtle,
  NONCE_BYTES,
  portablePrimitives,
  type Primitives,
  randomHex,
  sha256,
  TAG_BYTES,
  usePrimitives,
} from "./primitives.ts";
export { KEM, SIGNING, SIGNING_TYPES } from "./schemes.ts";
