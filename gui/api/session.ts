/** The state of the whole page, locking, and settings. */
import * as v from "valibot";
import { endpoint } from "./endpoint.ts";
import * as is from "./fields.ts";

export const MAX_AUTO_LOCK_MINUTES = 24 * 60;
/** The web app also locks once its page has been hidden for this long: time enough to fetch something from another app. */
export const AWAY_LOCK_MINUTES = 5;
export const autoLockMinutes = v.pipe(
  v.number(),
  v.integer(),
  v.minValue(1),
  v.maxValue(MAX_AUTO_LOCK_MINUTES),
);

export interface OwnIdentity {
  readonly name: string;
  /** Absent where the file is damaged. */
  readonly fingerprint?: string;
  readonly unlocked: boolean;
}

export interface Status {
  readonly version: string;
  readonly identities: readonly OwnIdentity[];
  /** The name of the current identity, if it exists. */
  readonly current?: string;
  readonly server?: string;
  readonly autoLockMinutes: number;
  /** Goes up with each lock. */
  readonly locks: number;
  /** Changes whenever any program changes the store. */
  readonly stamp: string;
}

/** `active` says that the user has touched the page since the last call. */
export const getStatus = endpoint("status", v.strictObject({ active: is.flag }), { passive: true })
  .replies<Status>();
export const unlockIdentity = endpoint("unlock", v.strictObject({ identity: is.name, password: is.password }))
  .replies();
export const lock = endpoint("lock", is.nothing).replies();
export const setAutoLock = endpoint("settings/auto-lock", v.strictObject({ minutes: autoLockMinutes }))
  .replies();
/** Without `url`, there is no key server from now on. */
export const setKeyServer = endpoint("settings/server", v.strictObject({ url: v.optional(is.who) }))
  .replies();
