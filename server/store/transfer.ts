/** Reading a whole database as rows, and filling an empty one from them. */
import { EbpError } from "../../core/mod.ts";
import { type Database, exists, placeholders, type Row, type Transaction, type Value } from "./database.ts";

/** The tables that last, with their columns, each after those that it refers to. */
export const TABLES: ReadonlyMap<string, readonly string[]> = new Map(
  Object.entries({
    identities: `id fingerprint signing_type created_at next_detail_nonce next_revocation_nonce revoked
      verified_address search address_entry_json`,
    public_keys: "fingerprint signing_key encryption_key",
    details: "fingerprint path value_json nonce signed_at verified_at next_mail_at kind subject proof",
    revocations: "fingerprint type nonce target signed_at created_at certificate",
    links: "child master link_id signed_at expiry context_json certificate",
    proposals:
      "id link_id master child proposer addressee expiry created_at context_json rejected certificate",
    tokens: "hash fingerprint path expires_at",
    mail_budget: "holder spent_at",
    outbox: "id fingerprint path address base_url attempts due_at",
  }).map(([table, columns]) => [table, columns.split(/\s+/)]),
);

export type TableRow = readonly [table: string, row: Row];

/** The rows of `tables` as of one moment, while the server goes on. */
export async function* readAll(db: Database, tables: readonly string[]): AsyncGenerator<TableRow> {
  const queries = tables.map((table) => `select ${TABLES.get(table)!.join(", ")} from ${table}`);
  for await (const [index, row] of db.snapshot(queries)) yield [tables[index], row];
}

const BATCH_ROWS = 100;

async function insertMany(tx: Transaction, table: string, rows: readonly Value[][]): Promise<void> {
  if (rows.length === 0) return;
  const columns = TABLES.get(table)!;
  const tuples = rows.map((_, index) => `(${placeholders(columns.length, 1 + index * columns.length)})`);
  await tx.rows(`insert into ${table} (${columns.join(", ")}) values ${tuples.join(", ")}`, ...rows.flat());
}

/** Takes every row or none, and returns the number of identities. It never mixes with existing data. */
export async function fill(
  db: Database,
  rows: AsyncIterable<TableRow> | Iterable<TableRow>,
): Promise<number> {
  const count = await db.transaction(async (tx) => {
    if (db.dialect === "postgres") await tx.script("lock table identities in exclusive mode");
    if (await exists(tx, "identities")) {
      throw new EbpError(
        "already-exists",
        "the target database already holds identities",
        "use an empty one",
      );
    }
    let [current, identities] = ["", 0];
    const batch: Value[][] = [];
    for await (const [table, row] of rows) {
      if (table !== current || batch.length === BATCH_ROWS) await insertMany(tx, current, batch.splice(0));
      current = table;
      batch.push(TABLES.get(table)!.map((column) => row[column] ?? null));
      if (table === "identities") identities++;
    }
    await insertMany(tx, current, batch);
    if (db.dialect === "postgres") {
      for (const [table] of [...TABLES].filter(([, columns]) => columns.includes("id"))) {
        await tx.script(`select setval(pg_get_serial_sequence('${table}', 'id'), max(id)) from ${table}`);
      }
      await tx.script(`analyze ${[...TABLES.keys()].join(", ")}`);
    }
    return identities;
  });
  while (await db.compact());
  return count;
}
