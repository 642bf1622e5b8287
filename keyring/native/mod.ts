/**
 * Faster primitives, where this machine has them. Each falls back quietly to the portable one.
 *
 * @module
 */
import { usePrimitives } from "../../core/internal/mod.ts";
import { libcrypto, primitivesWith } from "./primitives.ts";
import { slhDsaInWorkers } from "./slh-dsa.ts";

export { widenPipe } from "./pipes.ts";
export { createAsyncSha256, describePrimitives, streamEngine } from "./primitives.ts";

/** `serving` is for a program that answers requests meanwhile, to which a thread's start-up is worth its cost. */
export function useNativePrimitives({ serving = false } = {}): void {
  usePrimitives({ ...primitivesWith(libcrypto), ...serving && { slhDsa: slhDsaInWorkers } });
}
