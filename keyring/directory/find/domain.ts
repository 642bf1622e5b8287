/** Asking an address's own domain for its identity. A stranger may have chosen the address, and so the host. */
import { EbpError, type PublicIdentity } from "../../../core/mod.ts";
import { findDocument } from "../../../core/document/mod.ts";
import { addressClaim } from "../../../core/identity/mod.ts";
import { isPublicIp, publicDomainOf, WELL_KNOWN, wellKnownHash } from "../../../core/names/mod.ts";
import { boundedText, quote } from "../../../core/text/mod.ts";
import type { Keyring } from "../../store/keyring.ts";
import { isLoopback } from "../server-url.ts";
import { withinTime } from "./bounded.ts";

/** An identity takes about 30 KB, and 40 KB more for each record that SLH-DSA signs. */
export const MAX_FILE_BYTES = 4 * 1024 * 1024;
const MAX_REDIRECTS = 3;
const REDIRECTS = [301, 302, 303, 307, 308];
const CLOSED =
  'it lacks the header "Access-Control-Allow-Origin: *", without which a browser cannot tell whether it has an identity';
const REPUBLISH = 'its owner can write the file with "ebp publish --well-known DIR"';

/** A setting that is wrong must not let the look-up go out to the real domain. */
function testOrigin({ host }: Keyring): string | undefined {
  const text = host.variable("EBP_DISCOVERY_ORIGIN");
  if (text === undefined) return;
  const url = URL.parse(text);
  if (url && /^https?:$/.test(url.protocol) && isLoopback(url) && url.href === `${url.origin}/`) {
    return url.origin;
  }
  throw new EbpError(
    "invalid-argument",
    "EBP_DISCOVERY_ORIGIN is not an origin on this machine",
    "it is for tests, and looks like http://127.0.0.1:8080",
  );
}

/** Should the name lead elsewhere by the time of the request, TLS fails there before anything is asked. */
async function originOf(keyring: Keyring, domain: string): Promise<string> {
  const replaced = testOrigin(keyring);
  if (replaced) return replaced;
  const addresses = await keyring.host.resolve(domain);
  // Only the rules on names, and the certificate, then stand between an address and a private host.
  if (addresses === "unknowable") return `https://${domain}`;
  if (addresses.length === 0) {
    throw new EbpError("not-found", `the DNS has no web server for ${domain}`, "check the spelling");
  }
  if (addresses.every(isPublicIp)) return `https://${domain}`;
  throw new EbpError(
    "rejected",
    `${domain} was not asked: its name leads to a private or loopback address`,
    "get the identity from a key server, or as a file",
  );
}

async function download(
  keyring: Keyring,
  address: string,
  domain: string,
  signal: AbortSignal,
): Promise<string> {
  const origin = await originOf(keyring, domain);
  let url = `${origin}${WELL_KNOWN}/${wellKnownHash(address)}`;
  for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
    signal.throwIfAborted();
    const response = await keyring.host.fetch(url, { redirect: "manual", credentials: "omit", signal });
    const { status, headers } = response;
    if (status === 200) return await boundedText(response, MAX_FILE_BYTES, `the file at ${domain}`);
    await response.body?.cancel();
    if (status === 404 || status === 410) {
      throw new EbpError("not-found", `${domain} has no identity file for ${quote(address)}`, REPUBLISH);
    }
    const next = REDIRECTS.includes(status) && headers.has("location") &&
      URL.parse(headers.get("location")!, url);
    if (!next) {
      throw new EbpError("unavailable", `${domain} answered with status ${status}`, "try again later");
    }
    if (next.origin !== origin || next.username || next.password) {
      throw new EbpError(
        "rejected",
        `${domain} redirects elsewhere, to ${quote(`${next.protocol}//${next.host}`)}, which is not followed`,
        `the file must be served by https://${domain} itself`,
      );
    }
    url = next.href;
  }
  throw new EbpError("rejected", `${domain} redirects more than ${MAX_REDIRECTS} times`);
}

/** Static hosts give a file without an ending any media type, so only its content counts. */
function identityIn(text: string, domain: string): PublicIdentity {
  if (text.trimStart().startsWith("<")) {
    const message = `${domain} answered with a web page (HTML) instead of an identity`;
    throw new EbpError("not-ebp", message, `many sites do so for a missing file; ${REPUBLISH}`);
  }
  try {
    const document = findDocument(text).value;
    if (document.kind !== "public-identity") throw new EbpError("wrong-kind", "it is not a public identity");
    if (document.identity.signingKey && document.identity.encryptionKey) return document.identity;
    throw new EbpError("missing-key", "it has only one of the two keys");
  } catch (error) {
    if (!(error instanceof EbpError)) throw error;
    throw new EbpError(error.code, `the file at ${domain} cannot be used: ${error.message}`, REPUBLISH);
  }
}

/** Whatever identity the domain has under this address. */
export async function fileAtDomain(keyring: Keyring, address: string): Promise<PublicIdentity> {
  const domain = publicDomainOf(address);
  const text = await withinTime(
    keyring,
    { name: domain, closed: CLOSED },
    (signal) => download(keyring, address, domain, signal),
  );
  return identityIn(text, domain);
}

export function checkClaim(identity: PublicIdentity, address: string): void {
  if (addressClaim(identity.details, address)) return;
  throw new EbpError(
    "rejected",
    `${publicDomainOf(address)} offered an identity that does not claim ${quote(address)}`,
    'its owner can run "ebp detail email ADDRESS", and publish again',
  );
}
