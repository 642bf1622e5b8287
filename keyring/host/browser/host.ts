/** A browser's worker. */
import { EbpError } from "../../../core/mod.ts";
import { KEM, portablePrimitives, SIGNING, usePrimitives } from "../../../core/crypto/mod.ts";
import { quote } from "../../../core/text/mod.ts";
import type { AsyncHasher, Host } from "../host.ts";
import { argon2id, prepareArgon2 } from "./argon2.ts";
import { browserEngine } from "./engine.ts";
import { browserFetch } from "./fetch.ts";
import { openScratch, sweepScratch } from "./scratch.ts";
import { Store } from "./store.ts";

/** Messages that name a file show it. */
const ROOT = "browser storage";

export interface BrowserHost extends Host {
  /** Loads what other tabs have changed. Call it before each operation. */
  refresh(): Promise<void>;
  /** Done when all that was written so far is on the disk, or undone. Call it before each answer. */
  settle(): Promise<void>;
}

const inStore = (path: string): string =>
  path.slice(ROOT.length).split("/").filter((name) => name !== "" && name !== ".").join("/");

function createSha256(): AsyncHasher {
  const hasher = portablePrimitives.createSha256();
  return {
    update: (data) => hasher.update(data),
    updateOffThread: (data) => Promise.resolve(void hasher.update(data)),
    digest: () => hasher.digest(),
  };
}

/** `onErased` is told when the browser, or its user, has erased the store since the last `refresh`. */
export function browserHost(onErased: () => void): BrowserHost {
  const store = new Store(onErased);
  const { mirror } = store;
  sweepScratch();

  function write(path: string, bytes: Uint8Array): void {
    if (mirror.hasPlaceFor(inStore(path))) return store.write(inStore(path), bytes);
    throw new EbpError("io", `cannot write ${quote(path)}: it is a folder, or part of the path is not`);
  }

  function remove(path: string): void {
    if (mirror.get(inStore(path))) store.write(inStore(path), undefined);
  }

  return {
    root: ROOT,
    shownRoot: ROOT,
    separator: "/",
    stat: (path) => mirror.stat(inStore(path)),
    read: (path) => mirror.get(inStore(path))?.bytes.slice(),
    list: (folder) => mirror.list(inStore(folder)),
    write,
    move(from, to) {
      const file = mirror.get(inStore(from));
      if (!file) throw new EbpError("not-found", `cannot move ${quote(from)}: there is no such file`);
      write(to, file.bytes);
      if (inStore(from) !== inStore(to)) remove(from);
    },
    remove,
    refresh: () => store.refresh(),
    settle: () => store.settle(),
    lockStore: (onWait) => store.lock(onWait),
    lockFiles: () => Promise.resolve({ [Symbol.dispose]() {} }),
    scratch: openScratch,
    now: () => Date.now(),
    async fetch(url, init) {
      // No one may hear of a change that a reload could still undo.
      await store.settle();
      return await browserFetch(url, init);
    },
    resolve: () => Promise.resolve("unknowable"),
    variable: () => undefined,
    streamEngine: () => browserEngine,
    createSha256,
  };
}

export function useBrowserPrimitives(): void {
  usePrimitives({ ...portablePrimitives, argon2id });
}

let isWarm = false;

/** For while a password is typed. Unlocking checks the keys, which takes several times as long the first time. */
export function prepareUnlocking(): void {
  prepareArgon2();
  for (let round = 0; round < 3 && !isWarm; round++) {
    const { publicKey, secretKey } = KEM.keygen();
    KEM.decapsulate(KEM.encapsulate(publicKey).cipherText, secretKey);
    SIGNING.dilithium.publicKeyOf(SIGNING.dilithium.keygen().secretKey);
  }
  isWarm = true;
}
