/** Faster primitives, where this machine has them. Each falls back quietly to the portable one. */
import { createHash } from "node:crypto";
import { portablePrimitives, type Primitives, usePrimitives } from "../../core/internal/mod.ts";

const nativePrimitives: Primitives = {
  ...portablePrimitives,
  createSha256: () => createHash("sha256"),
  async argon2id(password, salt, costs) {
    const addon = await import("@node-rs/argon2").catch(() => undefined);
    if (!addon) return portablePrimitives.argon2id(password, salt, costs);
    const { memoryKiB: memoryCost, passes: timeCost, lanes: parallelism } = costs;
    return await addon.hashRaw(password, { salt, memoryCost, timeCost, parallelism, outputLen: 32 });
  },
};

export function useNativePrimitives(): void {
  usePrimitives(nativePrimitives);
}

/** Which implementation each primitive uses, for `ebp --version --json`. */
export async function describePrimitives(): Promise<Record<string, string>> {
  return { argon2id: await import("@node-rs/argon2").then(() => "native", () => "portable") };
}
