/** Answering for a mail domain, in place of its static files. */
import { keysOf, writeKeys } from "../../core/identity/mod.ts";
import { domainOf, WELL_KNOWN } from "../../core/names/mod.ts";
import { Reply, type Route, route } from "../http/route.ts";
import { Refusal } from "../refusal.ts";
import { profileOf } from "../store/replies.ts";

const read = route({
  id: "getWellKnownIdentity",
  method: "GET",
  path: `${WELL_KNOWN}/:hash`,
  summary:
    "The public identity for a verified address of a domain in WELL_KNOWN_DOMAINS, by the address's SHA-256",
  origins: "all",
  statuses: { 404: "No such address is verified, or its domain is not served." },
}, async ({ store, config: { wellKnownDomains }, request }) => {
  const hash = request.param("hash") ?? "";
  const holder = wellKnownDomains.length > 0 && /^[0-9a-f]{64}$/.test(hash) &&
    await store.byAddressHash(hash);
  const record = holder && wellKnownDomains.includes(domainOf(holder.address)) &&
    await store.record(holder.fingerprint);
  if (!record) throw new Refusal(404, "not-found", "there is no identity for that address");
  const revocations = await store.revocations(record.fingerprint);
  return Reply.json({
    version: 1,
    ...writeKeys(keysOf(record.signingType, record.signingKey, record.encryptionKey)),
    details: profileOf(record).details,
    revocationCertificates: revocations.map(({ certificate }) => certificate),
  });
});

export const wellKnownRoutes: readonly Route[] = [read];
