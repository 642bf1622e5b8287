/** The local backend's routes for the extension. Every judgement in them is the keyring's. */
import type { ErrorInfo, Verdict } from "../../../core/mod.ts";

/** No webmail site takes a larger attachment. */
export const MAX_FILE_BYTES = 25 * 1024 * 1024;

export type Mode = "both" | "encrypt" | "sign";

export type AddressTrust = "claimed" | "verified" | "confirmed";

export interface Person {
  readonly name: string;
  readonly fingerprint: string;
  /** How the address is tied to the identity. Absent where the user picked the identity. */
  readonly trust?: AddressTrust;
  readonly own: boolean;
  /** Why nothing can be encrypted to it. */
  readonly objection?: string;
  /** Why a writer should think twice about it. */
  readonly caution?: string;
}

interface Recipient {
  readonly address: string;
  readonly person?: Person;
  /** Why an address that contacts claim stands for none of them. */
  readonly conflict?: string;
}

export interface Assessment {
  readonly tone: "good" | "neutral" | "caution" | "bad";
  readonly encrypted: boolean;
  /** Absent where the block could not be opened at all. */
  readonly verdict?: Verdict;
  readonly withheld?: ErrorInfo;
  /** The verdict's summary, where it says more than who signed. */
  readonly remark?: string;
  /** The sender's address is the signer's, no one's, that of their master or successor, or another identity's. */
  readonly from?: "theirs" | "unclaimed" | "linked" | "taken";
  readonly address?: { readonly trust: AddressTrust };
  readonly quoted: boolean;
  /** Encrypted attachments that the signer listed. */
  readonly missing: number;
}

export interface Reading {
  readonly assessment: Assessment;
  readonly text?: string;
  /** The mail has text of its own that the block does not cover. */
  readonly hasTextOutside: boolean;
  /** One of the user's identities signed it. */
  readonly own: boolean;
  readonly readers: readonly { readonly fingerprint: string; readonly name?: string }[];
}

interface Status {
  readonly identity?: { readonly name: string; readonly fingerprint: string; readonly unlocked: boolean };
}

export interface Sealing {
  readonly identity?: string;
  readonly mode: Mode;
  readonly recipients: readonly string[];
}

export interface Routes {
  pair: [{ name: string }, { id: string; token: string }];
  unpair: [object, object];
  status: [object, Status];
  unlock: [{ identity: string; password: string }, object];
  lock: [object, object];
  recipients: [{ addresses: readonly string[] }, { recipients: Recipient[] }];
  people: [{ query: string }, { people: Person[] }];
  write: [Sealing & { text: string }, { body: string }];
  "write-file": [Sealing & { name: string; data: string }, { data: string }];
  read: [
    {
      armor: string;
      from?: string;
      quoted?: boolean;
      outside?: string;
      signedText?: string;
      anyway?: boolean;
    },
    Reading,
  ];
}
