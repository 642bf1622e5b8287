/// <reference lib="dom" />
/** Temporary files in the origin's private file system, or else in memory. Only ciphertext is put in them. */
import { EbpError } from "../../../core/mod.ts";
import { randomHex } from "../../../core/crypto/mod.ts";
import type { OpenFile } from "../host.ts";
import { FREE_SPACE, isFull, nameOf } from "./errors.ts";
import { takeLock } from "./locks.ts";

const MIB = 1024 * 1024;
const FOLDER = "ebp-scratch";
const [SMALL_BYTES, MEMORY_BYTES] = [8 * MIB, 256 * MIB];

/** The part of `FileSystemSyncAccessHandle` that is used. Up to Safari 16.3, the last two give promises. */
interface Space {
  read(into: Uint8Array, options: { at: number }): number;
  write(bytes: Uint8Array, options: { at: number }): number;
  truncate(size: number): void | Promise<void>;
  close(): void | Promise<void>;
}

const lockOf = (name: string): string => `${FOLDER}/${name}`;

async function openFolder(create: boolean): Promise<FileSystemDirectoryHandle> {
  return await (await navigator.storage.getDirectory()).getDirectoryHandle(FOLDER, { create });
}

/** A file's lock is held from before it is made until after it is removed, so a file without one is left over. */
export async function sweepScratch(): Promise<void> {
  try {
    const folder = await openFolder(false);
    for await (const name of (folder as unknown as { keys(): AsyncIterable<string> }).keys()) {
      const remove = (lock: Lock | null): unknown => lock && folder.removeEntry(name).catch(() => {});
      await navigator.locks.request(lockOf(name), { ifAvailable: true }, remove);
    }
  } catch {
    // There is no such folder, or no file system.
  }
}

async function spaceOnDisk(): Promise<Space> {
  await sweepScratch();
  const [name, folder] = [randomHex(16), await openFolder(true)];
  const release = await takeLock(lockOf(name));
  const remove = (): Promise<void> => folder.removeEntry(name).catch(() => {}).then(release);
  try {
    const file = await folder.getFileHandle(name, { create: true });
    const handle = await (file as unknown as { createSyncAccessHandle(): Promise<Space> })
      .createSyncAccessHandle();
    return {
      read: (into, options) => handle.read(into, options),
      write: (bytes, options) => handle.write(bytes, options),
      truncate: (size) => handle.truncate(size),
      close: () => Promise.resolve().then(() => handle.close()).finally(remove),
    };
  } catch (error) {
    await remove();
    throw error;
  }
}

function spaceInMemory(): Space {
  const pages: Uint8Array[] = [];
  const pageAt = (at: number): Uint8Array =>
    (pages[Math.floor(at / MIB)] ??= new Uint8Array(MIB)).subarray(at % MIB);
  function truncate(size: number): void {
    // The limit is stated for the content, which sealing makes a little longer.
    if (size <= MEMORY_BYTES + 4 * MIB) return;
    throw new EbpError(
      "too-large",
      `this browser gives EBP no room for temporary files, so the limit is ${MEMORY_BYTES / MIB} MiB`,
      FREE_SPACE,
    );
  }
  function copy(from: Uint8Array, to: Uint8Array): number {
    to.set(from.subarray(0, to.length));
    return Math.min(from.length, to.length);
  }
  return {
    read: (into, { at }) => copy(pageAt(at), into),
    write: (bytes, { at }) => (truncate(at + bytes.length), copy(bytes, pageAt(at))),
    truncate,
    close: () => void (pages.length = 0),
  };
}

const noRoom = (): EbpError =>
  new EbpError("io", "this browser's storage has no room for a temporary copy of that size", FREE_SPACE);

function failure(error: unknown): never {
  if (error instanceof EbpError) throw error;
  if (isFull(error)) throw noRoom();
  throw new EbpError("io", `this browser could not use a temporary file (${nameOf(error)})`, "try again");
}

/** It starts in memory, and moves to the disk as it grows. So a backup can still be made when the storage is full. */
export function openScratch(): OpenFile {
  let [opened, isSmall] = [Promise.resolve(spaceInMemory()), true];
  let [position, length] = [0, 0];

  async function moveToDisk(memory: Space): Promise<Space> {
    const disk = await spaceOnDisk().catch(() => undefined);
    if (!disk) return memory;
    try {
      const page = new Uint8Array(MIB);
      for (let at = 0; at < length; at += MIB) {
        const bytes = page.subarray(0, memory.read(page.subarray(0, length - at), { at }));
        if (disk.write(bytes, { at }) !== bytes.length) throw noRoom();
      }
      return disk;
    } catch (error) {
      await disk.close();
      throw error;
    }
  }

  /** `size` is how long the action makes the file. */
  function use<T>(size: number, action: (space: Space) => T | Promise<T>): Promise<T> {
    if (isSmall && size > SMALL_BYTES) [opened, isSmall] = [opened.then(moveToDisk), false];
    return opened.then(action).catch(failure);
  }

  return {
    read: (into) =>
      use(0, (space) => {
        if (position >= length) return null;
        const count = space.read(into.subarray(0, length - position), { at: position });
        position += count;
        return count || (into.length > 0 ? null : 0);
      }),
    write: (bytes) =>
      use(position + bytes.length, (space) => {
        const count = space.write(bytes, { at: position });
        // Some browsers tell of a full disk only by the count.
        if (count > bytes.length || (count === 0 && bytes.length > 0)) throw noRoom();
        length = Math.max(length, position += count);
        return count;
      }),
    seek: (offset) => Promise.resolve(position = offset),
    // The quota that browsers report is made up, against fingerprinting. Taking the room is a true test.
    reserve: (size) => use(size, (space) => space.truncate(Math.max(size, length))),
    close: () => void opened.then((space) => space.close()).catch(() => {}),
  };
}
