/** What Write and Files say about the format: before sealing, after it, and on opening. */
import * as v from "valibot";
import type { SealFormat } from "../../core/sealing/mod.ts";
import { count } from "../../core/text/mod.ts";
import type { Relative } from "../../core/trust/mod.ts";
import type { SealPlan } from "../../keyring/mod.ts";
import { endpoint } from "./endpoint.ts";
import * as is from "./fields.ts";

export type { SealPlan };

/** As text this is 34 MiB, and Chrome shares up to 50. */
export const MAX_SHARED_BYTES = 25 * 1024 * 1024;

const planInput = v.strictObject({
  recipients: is.recipients,
  kind: v.picklist(["text", "file", "folder"]),
  size: count,
  signed: v.boolean(),
});
export type PlanInput = v.InferOutput<typeof planInput>;

export const plan = endpoint("sealing/plan", planInput, { passive: true }).replies<SealPlan>();

/** Either people or a passphrase. With `self`, the sender gets a copy where the format has room for one. */
export const audience = {
  recipients: v.optional(is.recipients),
  self: is.flag,
  passphrase: v.optional(is.password),
  /** The passphrase is that of what is being answered. */
  agreed: is.flag,
};

/** What was written. */
export interface Sealed extends SealPlan {
  /** All who can open it. None for a passphrase. */
  readonly recipients: readonly Relative[];
  readonly hybrid: boolean;
  /** The sender asked for a copy, and the format had no room for it. */
  readonly lostCopy: boolean;
}

/** How something that was opened had been encrypted. */
export interface Protection {
  readonly format: SealFormat | "age";
  /** The own identity that decrypted it. Absent for a passphrase. */
  readonly openedBy?: string;
  /** When it was sealed, by the sender's word. */
  readonly created?: number;
}
