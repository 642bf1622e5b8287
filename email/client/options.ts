import { join } from "node:path";
import type { Keyring } from "../../keyring/mod.ts";
import { MAIL_FOLDER } from "./shapes/mod.ts";

/** How the client reaches the world. The defaults are the real thing. */
export interface MailOptions {
  /** Reads a `MAIL_*` setting. */
  readonly setting?: (name: string) => string | undefined;
  /** Certificate authorities, in PEM, to use instead of the usual ones. */
  readonly authorities?: string;
  /** Used for autoconfig alone. */
  readonly fetchConfig?: (url: string, init: RequestInit) => Promise<Response>;
  readonly resolveMx?: (domain: string) => Promise<{ preference: number; exchange: string }[]>;
  /** How long a server may stay silent. */
  readonly timeoutMs?: number;
  /** How often the outbox is looked at, and the first pause before connecting again. */
  readonly tickMs?: number;
}

export interface Context
  extends Required<Omit<MailOptions, "authorities">>, Pick<MailOptions, "authorities"> {
  readonly keyring: Keyring;
}

export function contextOf(keyring: Keyring, options: MailOptions): Context {
  return {
    keyring,
    setting: (name) => Deno.env.get(name),
    fetchConfig: (url, init) => fetch(url, init),
    resolveMx: (domain) => Deno.resolveDns(domain, "MX", { signal: AbortSignal.timeout(5000) }),
    timeoutMs: 60_000,
    tickMs: 1000,
    ...options,
  };
}

export function mailPath(keyring: Keyring, ...parts: string[]): string {
  return join(keyring.dir, MAIL_FOLDER, ...parts);
}
