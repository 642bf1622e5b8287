/** The keyring's one door to the machine. `deno/` and `browser/` implement it; so can memory in a test. */
import type { Hasher } from "../../core/crypto/mod.ts";
import type { StreamEngine } from "../../core/stream/mod.ts";

export interface Entry {
  /** A link is never followed. */
  readonly kind: "file" | "folder" | "link" | "other";
  readonly size: number;
  /** Changes whenever a file is written, or a folder's list of names changes. */
  readonly stamp: string;
}

/** A missing file is no error. Any other failure is an `EbpError`, so that it never passes for an empty file. */
interface Storage {
  /** The store's folder. Paths are this and names, joined by `separator`. */
  readonly root: string;
  /** What the GUI's messages call it, if not "~/.ebp". */
  readonly shownRoot?: string;
  readonly separator: string;
  stat(path: string): Entry | undefined;
  read(path: string): Uint8Array | undefined;
  list(folder: string): string[];
  /** Makes folders as needed. It is durable on return, or on `commit`, and a crash leaves the old content or the new. */
  write(path: string, bytes: Uint8Array): void;
  move(from: string, to: string): void;
  remove(path: string): void;
}

/** `seek` counts from the start. */
export interface OpenFile {
  read(into: Uint8Array): Promise<number | null>;
  write(bytes: Uint8Array): Promise<number>;
  seek(offset: number, fromStart: 0): Promise<number>;
  /** Fails at once unless the file can grow to this size. */
  reserve?(size: number): Promise<void>;
  close(): void;
}

export interface StoreLock extends Disposable {
  /** Where writing takes waiting: stores all that was written under the lock, or undoes it and fails. */
  commit?(): Promise<void>;
}

export interface AsyncHasher extends Hasher {
  /** `data` must stay as it is until this is done. */
  updateOffThread(data: Uint8Array): Promise<void>;
}

export interface Host extends Storage {
  /** One holder at a time among all who share the store. `onWait` is called if that takes seconds. */
  lockStore(onWait: () => void): Promise<StoreLock>;
  /** Keeps the reference implementation, which knows nothing of that lock, away from these files. */
  lockFiles(paths: readonly string[]): Promise<Disposable>;
  /** A file without a name, in `folder` or else in temporary space. Nothing is left of it however EBP ends. */
  scratch(folder?: string): OpenFile;
  now(): number;
  /** In a browser it fails with a `NoReply`, also for a redirect. */
  fetch(url: string, init: RequestInit): Promise<Response>;
  /**
   * Every IP address that `fetch` might connect to for this name. None where the DNS says that it has none, and
   * "unknowable" in a browser.
   */
  resolve(domain: string): Promise<string[] | "unknowable">;
  /** A setting from the environment. An empty one counts as unset. */
  variable(name: "EBP_DISCOVERY_ORIGIN" | "EBP_ENS_RPC"): string | undefined;
  streamEngine(): StreamEngine;
  createSha256(): AsyncHasher;
}
