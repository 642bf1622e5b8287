/** The storage interface, in terms of EBP's actions. Signatures are checked before a record gets here. */
import { EbpError } from "../../core/mod.ts";
import type { Config } from "../config.ts";
import type { Database } from "./database.ts";
import { type DirectoryStore, directoryStore } from "./directory.ts";
import { type HierarchyStore, hierarchyStore } from "./hierarchy.ts";
import { type LookupStore, lookupStore } from "./lookup.ts";
import { migrate } from "./migrations.ts";
import { type OwnerStore, ownerStore } from "./owner.ts";
import { type UpkeepStore, upkeepStore } from "./upkeep.ts";
import { type VerificationStore, verificationStore } from "./verification.ts";

/** Each action that writes is one transaction: it checks and changes, or throws a refusal and changes nothing. */
export type Store =
  & OwnerStore
  & LookupStore
  & DirectoryStore
  & HierarchyStore
  & VerificationStore
  & UpkeepStore;

export function createStore(db: Database): Store {
  return {
    ...ownerStore(db),
    ...lookupStore(db),
    ...directoryStore(db),
    ...hierarchyStore(db),
    ...verificationStore(db),
    ...upkeepStore(db),
  };
}

async function connect(config: Config, timeoutSeconds: number): Promise<Database> {
  return config.backend === "sqlite"
    ? await (await import("./sqlite.ts")).openSqlite(config.sqlitePath)
    : await (await import("./postgres.ts")).openPostgres(config.postgres, timeoutSeconds);
}

/** Connects, and brings the schema up to date. */
export async function openDatabase(config: Config, timeoutSeconds = 0): Promise<Database> {
  const db = await connect(config, timeoutSeconds);
  try {
    await migrate(db);
    return db;
  } catch (error) {
    await db.close();
    if (error instanceof EbpError) throw error;
    throw new EbpError(
      "io",
      `cannot set up the database: ${(error as Error).message}`,
      "the database's user must be allowed to create tables, and on PostgreSQL the pg_trgm extension",
    );
  }
}
