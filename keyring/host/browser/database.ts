/// <reference lib="dom" />
/** The store's files in IndexedDB, in the format of docs/spec/store.md. */
import { EbpError } from "../../../core/mod.ts";
import { randomHex } from "../../../core/crypto/mod.ts";
import { erasedMeanwhile, nameOf, noStorage, storageFailure } from "./errors.ts";
import type { StoredFile } from "./mirror.ts";

const [NAME, VERSION] = ["ebp", 1];
const [FILES, HEAD] = ["files", "head"];
/** The pause before each further try of a read. While a browser erases the site's data, it aborts them all. */
const RETRY_MS = [0, 50, 200, 750];

export interface Head {
  /** Random. Another one means that the store was erased in between. */
  readonly id: string;
  /** How many commits there have been. */
  readonly revision: number;
}

interface Row extends StoredFile {
  readonly path: string;
  /** That of the commit which wrote it. */
  readonly revision: number;
}

export interface News {
  /** Absent before the first commit. */
  readonly head?: Head;
  readonly written: readonly Row[];
  /** Every path that there is. */
  readonly paths: ReadonlySet<string>;
}

const resultOf = <T>(request: IDBRequest<T>): Promise<T> =>
  new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });

/** Undefined where the browser gives this site no storage at all. */
async function connect(): Promise<IDBDatabase | undefined> {
  if (!globalThis.indexedDB) return undefined;
  try {
    const request = indexedDB.open(NAME, VERSION);
    request.onupgradeneeded = () => {
      request.result.createObjectStore(FILES, { keyPath: "path" }).createIndex("revision", "revision");
      request.result.createObjectStore(HEAD);
    };
    const database = await resultOf(request);
    // An open connection would hold up a later version, or the database's removal.
    database.onversionchange = () => database.close();
    return database;
  } catch (error) {
    // Chromium words a refusal by the user's settings as an unknown error.
    const isDenied = ["SecurityError", "InvalidStateError"].includes(nameOf(error)) ||
      /denied permission/.test(String(error));
    if (isDenied) return undefined;
    if (nameOf(error) !== "VersionError") throw error;
    throw new EbpError("unsupported", "a later version of EBP has stored data here", "update this app");
  }
}

/** Its user makes one call at a time. */
export class Database {
  #connection?: IDBDatabase;
  /** Known after the first call. */
  isDenied = false;

  /** Browsers close a connection when they erase the site's data, and Safari also after a while in the background. */
  async #begin(mode: IDBTransactionMode): Promise<IDBTransaction | undefined> {
    const begin = (): IDBTransaction | undefined =>
      this.#connection?.transaction([FILES, HEAD], mode, { durability: "strict" });
    try {
      if (this.#connection) return begin();
    } catch {
      this.#disconnect();
    }
    this.#connection = await connect();
    this.isDenied = !this.#connection;
    return begin();
  }

  #disconnect(): void {
    this.#connection?.close();
    this.#connection = undefined;
  }

  /** What has been committed after `known`, if anything. */
  async newsSince(known: Head | undefined, failures = 0): Promise<News | undefined> {
    try {
      const transaction = await this.#begin("readonly");
      if (!transaction) return { written: [], paths: new Set() };
      const head: Head | undefined = await resultOf(transaction.objectStore(HEAD).get(HEAD));
      if (head?.id === known?.id && head?.revision === known?.revision) return undefined;
      const files = transaction.objectStore(FILES);
      const after = IDBKeyRange.lowerBound(known && known.id === head?.id ? known.revision : 0, true);
      const [written, paths] = await Promise.all([
        resultOf<Row[]>(files.index("revision").getAll(after)),
        resultOf(files.getAllKeys()),
      ]);
      return { head, written, paths: new Set(paths as string[]) };
    } catch (error) {
      this.#disconnect();
      if (error instanceof EbpError || failures === RETRY_MS.length) throw storageFailure(error, "read");
      await new Promise((resolve) => setTimeout(resolve, RETRY_MS[failures]));
      return this.newsSince(known, failures + 1);
    }
  }

  /** Stores all of `changes` or none, and is done when they are on the disk. Gives the new head. */
  async commit(known: Head | undefined, changes: ReadonlyMap<string, StoredFile | undefined>): Promise<Head> {
    let transaction: IDBTransaction | undefined;
    try {
      const begun = transaction = await this.#begin("readwrite");
      if (!begun) throw noStorage();
      const ended = new Promise<boolean>((resolve) => {
        begun.oncomplete = () => resolve(true);
        begun.onabort = () => resolve(false);
      });
      const [files, heads] = [begun.objectStore(FILES), begun.objectStore(HEAD)];
      const last: Head | undefined = await resultOf(heads.get(HEAD));
      if (known && known.id !== last?.id) throw erasedMeanwhile();
      const head = { id: last?.id ?? randomHex(16), revision: (last?.revision ?? 0) + 1 };
      for (const [path, file] of changes) {
        if (file) files.put({ path, bytes: file.bytes, stamp: file.stamp, revision: head.revision });
        else files.delete(path);
      }
      heads.put(head, HEAD);
      if (await ended) return head;
      throw begun.error;
    } catch (error) {
      try {
        // Else what was put before the failure would be committed.
        transaction?.abort();
      } catch {
        // It has ended by itself.
      }
      throw storageFailure(error, "write");
    }
  }
}
