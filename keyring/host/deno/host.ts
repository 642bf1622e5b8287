/** A real machine, under Deno. Its faster primitives each fall back quietly to the portable one. */
import { join, resolve, sep } from "./path.ts";
import { usePrimitives } from "../../../core/crypto/mod.ts";
import type { Host } from "../host.ts";
import { lockFiles, lockStore } from "./lock.ts";
import { createAsyncSha256, libcrypto, libcryptoHash, primitivesWith, streamEngine } from "./primitives.ts";
import { slhDsaInWorkers } from "./slh-dsa.ts";
import { entryAt, listFolder, moveFile, openScratch, readFile, removeFile, writeFile } from "./storage.ts";

function defaultHome(): string {
  const env = (name: string): string | undefined =>
    Deno.env.get(name)?.trim() ? Deno.env.get(name) : undefined;
  return env("HOME") ?? env("USERPROFILE") ??
    (env("HOMEDRIVE") && env("HOMEPATH") && env("HOMEDRIVE")! + env("HOMEPATH")) ?? ".";
}

/** `home` is the parent of `.ebp`. Touches no file: the folder is made by the first change. */
export function denoHost(home: string = defaultHome()): Host {
  const root = resolve(join(home, ".ebp"));
  return {
    root,
    separator: sep,
    stat: entryAt,
    read: readFile,
    list: listFolder,
    write: writeFile,
    move: moveFile,
    remove: removeFile,
    lockStore: (onWait) => lockStore(root, onWait),
    lockFiles,
    scratch: openScratch,
    now: () => Date.now(),
    fetch: (url, init) => fetch(url, init),
    resolve: async (domain) => (await import("./dns.ts")).addressesOf(domain),
    variable: (name) => Deno.env.get(name)?.trim() || undefined,
    streamEngine,
    createSha256: createAsyncSha256,
  };
}

/**
 * `serving` is for a program that answers requests meanwhile, to which a thread's start-up is worth its cost. `seeding`
 * says that the generator of the runtime's ML-KEM is being seeded already.
 */
export function useNativePrimitives({ serving = false, seeding = false } = {}): void {
  usePrimitives({
    ...primitivesWith(libcrypto, libcryptoHash),
    encapsulatesInRuntime: serving || seeding,
    ...serving && { slhDsa: slhDsaInWorkers },
  });
}
