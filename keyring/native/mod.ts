/**
 * Faster primitives, where this machine has them. Each falls back quietly to the portable one.
 *
 * @module
 */
import { usePrimitives } from "../../core/internal/mod.ts";
import { libcrypto, primitivesWith } from "./primitives.ts";

export { widenPipe } from "./pipes.ts";
export { createAsyncSha256, describePrimitives, streamEngine } from "./primitives.ts";

export function useNativePrimitives(): void {
  usePrimitives(primitivesWith(libcrypto));
}
