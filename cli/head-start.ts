/** What is decided and begun before the program is loaded. This file imports only a type. */
import type { ModernSubtle } from "../core/crypto/mod.ts";

/** The commands that scripts run in loops. Packages have them in a small bundle of their own. */
export const EVERYDAY: readonly string[] = ["seal", "open", "sign-file", "verify-file"];

const KEM = "ML-KEM-1024";
const KEY_BYTES = 1568;

/**
 * The runtime's ML-KEM is a hundred times as fast as noble's first run, but first spends 40 ms seeding its generator.
 * This sets that going, with a key of zeros and a result that is thrown away. False where it would only be in the way.
 */
export async function seedRuntimeKem(): Promise<boolean> {
  if (navigator.hardwareConcurrency < 2) return false;
  try {
    const subtle = crypto.subtle as unknown as ModernSubtle;
    const key = await subtle.importKey("raw-public", new Uint8Array(KEY_BYTES), KEM, false, [
      "encapsulateBits",
    ]);
    subtle.encapsulateBits(KEM, key).catch(() => {});
    return true;
  } catch {
    return false;
  }
}
