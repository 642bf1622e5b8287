/** The handle that every operation takes: a host, and what the front end supplies. */
import type { Identity } from "../../core/mod.ts";
import type { KeyRequest } from "../../core/identity/mod.ts";
import type { Host } from "../host/host.ts";

export interface PasswordRequest {
  readonly name: string;
  /** How many passwords were wrong so far. */
  readonly failures: number;
}

/** Another process, which holds unlocked keys and uses them on request. */
export interface Agent {
  /** What it held when it was reached. */
  readonly identities: readonly { readonly name: string; readonly fingerprint: string }[];
  /** Undefined once it no longer holds those keys. */
  use(fingerprint: string, request: KeyRequest, data?: Uint8Array): Promise<Uint8Array | undefined>;
}

/** What a front end supplies. */
interface KeyringOptions {
  /** Use this identity instead of the current one. */
  readonly identity?: string;
  /** Use this key server instead of the stored one. */
  readonly server?: string;
  readonly now?: () => number;
  /** Asked when a locked identity is needed. Undefined gives up. */
  readonly password?: (request: PasswordRequest) => Promise<string | undefined>;
  /** Asked before the password, where content is to be signed or opened. Undefined where there is none. */
  readonly agent?: () => Promise<Agent | undefined>;
  /** Told what the user should know, apart from the result. The text is safe to print. */
  readonly warn?: (text: string) => void;
  /** Told when something starts that takes seconds. */
  readonly working?: (text: string) => void;
  /** Until there is an identity, a message from a stranger leaves no trace, not even the pin of its signer's key. */
  readonly servesGuests?: boolean;
  /** Lets a recipient or sender be a file, whose text it gives. Only a front end that acts on the user's own words offers it. */
  readonly readPublicFile?: (path: string) => string | undefined;
}

/** A `~/.ebp` directory in use. It caches nothing but unlocked keys, so other processes' changes always show. */
export interface Keyring extends KeyringOptions {
  readonly host: Host;
  readonly dir: string;
  readonly now: () => number;
  readonly warn: (text: string) => void;
  readonly working: (text: string) => void;
  /** Set for long work with a key server, which can be stopped and outwaits a rate limit of unstated length. */
  readonly errand?: { readonly signal?: AbortSignal; readonly onWait: () => void };
  /** Shared by copies such as `{ ...keyring, identity }`. `epoch` goes up with each lock. */
  readonly session: { epoch: number; readonly unlocked: Map<string, Identity> };
}

/** Touches no file. The directory is made by the first change. */
export function openKeyring(host: Host, options: KeyringOptions = {}): Keyring {
  return {
    ...options,
    host,
    dir: host.root,
    now: options.now ?? host.now,
    warn: options.warn ?? (() => {}),
    working: options.working ?? (() => {}),
    session: { epoch: 0, unlocked: new Map() },
  };
}
