/** What the actions on one identity's record have in common. */
import { SERVER_LIMITS } from "../limits.ts";
import { Refusal } from "../refusal.ts";
import type { Sql, Transaction } from "./database.ts";
import { type Part, partsQuery, recordOf } from "./lookup.ts";

export interface Counters {
  readonly revoked: number;
  readonly next_detail_nonce: number;
  readonly next_revocation_nonce: number;
}

/** Makes this transaction the only one to change the record. Undefined for an unknown identity. */
export async function lockRecord(tx: Transaction, fingerprint: string): Promise<Counters | undefined> {
  await tx.lock(fingerprint);
  const [counters] = await tx.rows<Counters>(
    "select revoked, next_detail_nonce, next_revocation_nonce from identities where fingerprint = $1",
    fingerprint,
  );
  return counters;
}

export function staleNonce(status: number, next: number): Refusal {
  const hint = `the next usable nonce is ${next}; "ebp publish" catches up`;
  return new Refusal(status, "conflict", "the nonce is not above the last one used", hint);
}

/** Details and mail authorizations share this one high-water mark. */
export async function spendDetailNonce(
  tx: Transaction,
  fingerprint: string,
  counters: Counters,
  nonce: number,
  staleStatus: number,
): Promise<void> {
  if (nonce < counters.next_detail_nonce) throw staleNonce(staleStatus, counters.next_detail_nonce);
  if (nonce > SERVER_LIMITS.detailNonce) throw new Refusal(400, "too-large", "the nonce is out of range");
  await tx.rows(
    "update identities set next_detail_nonce = $2 where fingerprint = $1",
    fingerprint,
    nonce + 1,
  );
}

/** Refuses unless the record can take a proof or certificate of this size, and a value. */
export async function checkRoom(sql: Sql, fingerprint: string, hexLength: number, value = ""): Promise<void> {
  const [{ proofs, certificates, chars }] = await sql.rows<Record<string, number>>(
    `select coalesce(sum(length(proof)), 0) as proofs, coalesce(sum(length(value_json)), 0) as chars,
       (select coalesce(sum(length(certificate)), 0) from revocations where fingerprint = $1) as certificates
     from details where fingerprint = $1`,
    fingerprint,
  );
  if (
    2 * (proofs + certificates) + hexLength > SERVER_LIMITS.recordBytes ||
    chars + JSON.stringify(value).length > SERVER_LIMITS.valueChars
  ) {
    const hint = 'revoking still works; "ebp rotate" moves to a new identity';
    throw new Refusal(400, "too-large", "this identity's record on the server is full", hint);
  }
}

/** Text as it is searched. A line feed parts the fields, and PostgreSQL cannot store NUL. */
export function searchable(text: string): string {
  return text.trim().toLowerCase().replace(/[\0\n]/g, "\ufffd");
}

/**
 * Derives what the directory knows of an identity, after any change to its details: the text to search, the
 * verified address, and the answer to a look-up by that address, which then costs a single row.
 */
export async function reindex(tx: Transaction, fingerprint: string): Promise<void> {
  const { details, revokedDetails } = recordOf(await tx.rows<Part>(partsQuery("= $1", false), fingerprint));
  const texts = details.filter(({ path }) => path === "name" || path === "email").map(({ value }) =>
    searchable(value)
  );
  const verified = details.find(({ path, verifiedAt }) => path === "email" && verifiedAt !== null);
  await tx.rows(
    "update identities set search = $2, verified_address = $3, address_entry_json = $4 where fingerprint = $1",
    fingerprint,
    [fingerprint, ...texts].join("\n"),
    verified ? searchable(verified.value) : null,
    verified ? JSON.stringify({ details, revokedDetails }) : null,
  );
}
