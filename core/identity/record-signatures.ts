/** The signatures of proofs and certificates, which one operation may meet many times. */
import { hashHex } from "../crypto/primitives.ts";
import { holdsInRuntime, signatureHolds, type Signed } from "./keys.ts";

const REMEMBERED = 8192;
const held = new Set<string>();
const READINGS = 8;
const LONGEST_READING = 256 * 1024;

/** While {@link verifyAhead} reads: the signatures that it meets, and what to do if all of them hold. */
let ahead: { readonly met: Map<string, Signed>; readonly ifAllHold: (() => void)[] } | undefined;

function remember(id: string): void {
  if (held.size >= REMEMBERED) held.clear();
  held.add(id);
}

/** As {@link signatureHolds}. */
export function recordHolds(...signed: Signed): boolean {
  const [keys, signedString, signature] = signed;
  if (!keys.signingKey) return false;
  const id = hashHex(JSON.stringify([keys.signingType, hashHex(keys.signingKey), signedString, signature]));
  if (held.has(id)) return true;
  if (ahead) return !!ahead.met.set(id, signed);
  if (!signatureHolds(...signed)) return false;
  remember(id);
  return true;
}

/**
 * Records are read synchronously, and the runtime verifies only asynchronously. This runs `read` to learn which
 * signatures it meets, and verifies them, so that the real reading finds them done. Meanwhile every signature passes,
 * so `read` must be synchronous, and must neither keep nor act on what it reads.
 */
export async function verifyAhead(read: () => void): Promise<void> {
  const { met, ifAllHold } = ahead = { met: new Map<string, Signed>(), ifAllHold: [] as (() => void)[] };
  try {
    read();
  } catch {
    // The real reading meets the same fault.
  } finally {
    ahead = undefined;
  }
  await Promise.all([...met].map(async ([id, signed]) => await holdsInRuntime(...signed) && remember(id)));
  if ([...met.keys()].every((id) => held.has(id))) { for (const keep of ifAllHold) keep(); }
}

/**
 * Gives the same result again for one of the last few texts, as one command reads a stored file many times. `read` must
 * depend on the text alone. What it read ahead counts only once every signature has been verified.
 */
export function remembering<T>(read: (text: string) => T): (text: string) => T {
  const kept = new Map<string, T>();
  return (text) => {
    if (text.length > LONGEST_READING) return read(text);
    if (kept.has(text)) return kept.get(text)!;
    const value = read(text);
    const keep = (): void => {
      if (kept.size >= READINGS) kept.clear();
      kept.set(text, value);
    };
    if (ahead) ahead.ifAllHold.push(keep);
    else keep();
    return value;
  };
}
