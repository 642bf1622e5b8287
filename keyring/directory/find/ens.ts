/** Asking ENS, and the setting that names the node to ask, in `ens.json`. There is no default node. */
import * as v from "valibot";
import { EbpError, type PublicIdentity } from "../../../core/mod.ts";
import { claimsEnsName, readEnsRecord } from "../../../core/names/mod.ts";
import { conform, parseJsonObject, quote, tidyPasted } from "../../../core/text/mod.ts";
import { loadStored, storePath, writeStored } from "../../store/files.ts";
import type { Keyring } from "../../store/keyring.ts";
import { withLock } from "../../store/lock.ts";
import { isLoopback } from "../server-url.ts";
import { withinTime } from "./bounded.ts";

const settingFile = v.object({ version: v.literal(1), rpc: v.string() });
const pathOf = (keyring: Keyring): string => storePath(keyring, "ens.json");

/** Providers put a secret key in the path or the query, so no error repeats the URL. */
function checkNodeUrl(text: string, what = "the ENS node's URL"): URL {
  const url = URL.parse(tidyPasted(text));
  const fault = !url || !["http:", "https:"].includes(url.protocol)
    ? "is not a web address"
    : url.protocol === "http:" && !isLoopback(url)
    ? "must use https, unless it is on this machine"
    : (url.username || url.password) && "may not have a user name or password";
  if (url && !fault) return url;
  throw new EbpError("invalid-argument", `${what} ${fault}`, "it looks like https://rpc.example.org/KEY");
}

function nodeUrl(keyring: Keyring): URL | undefined {
  const variable = keyring.host.variable("EBP_ENS_RPC");
  if (variable) return checkNodeUrl(variable, "EBP_ENS_RPC");
  const read = (text: string): URL =>
    checkNodeUrl(conform(settingFile, parseJsonObject(text, "the file"), "the file").rpc);
  return loadStored(keyring, pathOf(keyring), 'set the node again with "ebp ens-node URL"', read);
}

export interface EnsNode {
  /** The URL without its path and query. Null where there is no node. */
  readonly origin: string | null;
  /** `EBP_ENS_RPC` is set, and outranks what is stored. */
  readonly fromEnvironment: boolean;
}

export const ensNode = (keyring: Keyring): EnsNode => ({
  origin: nodeUrl(keyring)?.origin ?? null,
  fromEnvironment: keyring.host.variable("EBP_ENS_RPC") !== undefined,
});

/** Stores the URL, or with undefined clears it. */
export async function setEnsNode(keyring: Keyring, url: string | undefined): Promise<void> {
  const [rpc, path] = [url === undefined ? undefined : checkNodeUrl(url).href, pathOf(keyring)];
  await withLock(keyring, [path], () => {
    if (rpc) writeStored(keyring, path, `${JSON.stringify({ version: 1, rpc }, null, 2)}\n`);
    else if (keyring.host.stat(path)) keyring.host.remove(path);
  });
}

/** `name` is normalized. */
export async function fingerprintAtEns(keyring: Keyring, name: string): Promise<string> {
  const url = nodeUrl(keyring);
  if (!url) {
    throw new EbpError(
      "no-server",
      `${quote(name)} is read as an ENS name, and no ENS node is set`,
      'set an Ethereum node that you trust with "ebp ens-node URL", or in EBP_ENS_RPC',
    );
  }
  return await withinTime(
    keyring,
    { name: `the ENS node ${url.origin}`, closed: "it takes no requests from web pages (CORS)" },
    (signal) => readEnsRecord(name, (init) => keyring.host.fetch(url.href, { ...init, signal })),
  );
}

/** Anyone can put another's fingerprint under their own name. */
export async function checkNamesBack({ details, fingerprint }: PublicIdentity, name: string): Promise<void> {
  if (await claimsEnsName(details, name)) return;
  throw new EbpError(
    "rejected",
    `${quote(name)} points to ${fingerprint}, which does not name it back`,
    'if it is theirs, its owner can run "ebp detail ens NAME --push"',
  );
}
