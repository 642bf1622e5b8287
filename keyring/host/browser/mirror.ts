/** The store's files in memory, as the keyring reads and writes without waiting. */
import type { Entry } from "../host.ts";

export interface StoredFile {
  readonly bytes: Uint8Array;
  /** 16 random hex digits, new with each write. */
  readonly stamp: string;
}

interface Folder {
  readonly names: Set<string>;
  /** The XOR of its files' stamps, which is the same in every tab and after every reload. */
  sum: bigint;
}

function split(path: string): [folder: string, name: string] {
  const at = path.lastIndexOf("/");
  return [path.slice(0, Math.max(0, at)), path.slice(at + 1)];
}

const numberOf = (file?: StoredFile): bigint => BigInt(`0x${file?.stamp ?? 0}`);

/** Paths are relative, and the top folder's is empty. A folder exists while it holds a file. */
export class Mirror {
  #files = new Map<string, StoredFile>();
  #folders = new Map<string, Folder>();

  get(path: string): StoredFile | undefined {
    return this.#files.get(path);
  }

  paths(): string[] {
    return [...this.#files.keys()];
  }

  list(path: string): string[] {
    return [...this.#folders.get(path)?.names ?? []];
  }

  stat(path: string): Entry | undefined {
    const [file, folder] = [this.#files.get(path), this.#folders.get(path)];
    if (file) return { kind: "file", size: file.bytes.length, stamp: file.stamp };
    return folder && { kind: "folder", size: 0, stamp: `${folder.names.size}:${folder.sum.toString(16)}` };
  }

  /** Whether a file can be there: it is no folder, and lies below no file. */
  hasPlaceFor(path: string): boolean {
    for (let [above] = split(path); above; [above] = split(above)) if (this.#files.has(above)) return false;
    return path !== "" && !this.#folders.has(path);
  }

  set(path: string, file: StoredFile | undefined): void {
    const old = this.#files.get(path);
    if (!old && !file) return;
    this.#enter(path).sum ^= numberOf(old) ^ numberOf(file);
    if (file) return void this.#files.set(path, file);
    this.#files.delete(path);
    this.#leave(path);
  }

  /** Lists `path` in the folders above it, and gives the nearest. */
  #enter(path: string): Folder {
    const [above, name] = split(path);
    let folder = this.#folders.get(above);
    if (!folder) {
      this.#folders.set(above, folder = { names: new Set(), sum: 0n });
      if (above) this.#enter(above);
    }
    folder.names.add(name);
    return folder;
  }

  #leave(path: string): void {
    const [above, name] = split(path);
    const { names } = this.#folders.get(above)!;
    names.delete(name);
    if (names.size > 0) return;
    this.#folders.delete(above);
    if (above) this.#leave(above);
  }
}
