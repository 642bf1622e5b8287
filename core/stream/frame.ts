/** What precedes each chunk, and the nonce that fixes its place. */
import { NONCE_BYTES } from "../crypto/primitives.ts";
import { guarded, readGuarded, viewOf } from "./io.ts";

const LAST = 2 ** 31;

export interface Frame {
  /** Of the chunk's plaintext. */
  readonly length: number;
  readonly last: boolean;
}

/** These bytes are also the chunk's associated data. */
export function formatFrame({ length, last }: Frame): Uint8Array {
  return guarded(last ? LAST + length : length);
}

/** Every chunk is full but the last, which never is, so that a writer need not look ahead. */
export function parseFrame(bytes: Uint8Array, chunkBytes: number): Frame | undefined {
  const word = readGuarded(bytes);
  if (word === undefined) return;
  const frame = { length: word % LAST, last: word >= LAST };
  return (frame.last ? frame.length < chunkBytes : frame.length === chunkBytes) ? frame : undefined;
}

export function nonceOf(index: number, { last }: Frame): Uint8Array {
  const nonce = new Uint8Array(NONCE_BYTES);
  viewOf(nonce).setBigUint64(3, BigInt(index));
  nonce[NONCE_BYTES - 1] = Number(last);
  return nonce;
}
