/** What a part of the backend is given, and what it gives back. */
import type { Keyring } from "../../keyring/mod.ts";
import type { Downloads } from "./downloads.ts";
import type { Route } from "./http/route.ts";
import type { Vault } from "./vault.ts";

export interface Services {
  /** It never asks for a password. A route uses its call's own copy, which also collects warnings. */
  readonly keyring: Keyring;
  readonly vault: Vault;
  readonly downloads: Downloads;
  readonly env: Readonly<Record<string, string | undefined>>;
  readonly port: number;
  /** Reports an unforeseen error by its kind alone, as its text may quote a secret. */
  report(error: unknown): void;
}

export interface Module {
  readonly routes: readonly Route[];
  /** Called once the keys are wiped, on demand, on idle and before closing. It must drop every secret at once. */
  onLock?(): void;
  onClose?(): void | Promise<void>;
}

export type ModuleFactory = (services: Services) => Module | Promise<Module>;
