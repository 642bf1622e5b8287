/** What sealing a text and sealing a file have in common. */
import type { ContentKind } from "../../../core/sealing/mod.ts";
import {
  isOwn,
  type Keyring,
  openBook,
  planSeal,
  relativeOf,
  type SealReport,
  type SealRequest,
} from "../../../keyring/mod.ts";
import { on, type Operation } from "./operation.ts";
import * as api from "../../api/sealing.ts";

interface Audience {
  readonly recipients?: readonly string[];
  readonly self?: boolean;
  readonly passphrase?: string;
  readonly agreed?: boolean;
}

export function requestOf(
  { recipients, self = false, passphrase, agreed }: Audience,
  sign: boolean,
): SealRequest {
  const ask = passphrase === undefined ? undefined : () => Promise.resolve(passphrase);
  return { recipients, self, sign, passphrase: ask, agreed };
}

/** Gives a passphrase once. */
export const offering = (passphrase?: string) => (failures: number): Promise<string | undefined> =>
  Promise.resolve(failures ? undefined : passphrase);

/** The format and the readers are the report's, as only it knows what was written. */
export async function sealedOf(
  keyring: Keyring,
  { recipients = [], self }: Audience,
  kind: ContentKind,
  { format, hybrid, signed, size, recipients: readers }: SealReport,
): Promise<api.Sealed> {
  const book = await openBook(keyring);
  const plan = planSeal(book, recipients, { kind, size }, signed);
  return {
    ...plan,
    format,
    hybrid,
    recipients: readers.map((each) => relativeOf(book, each)),
    lostCopy: !!self && !plan.ownCopy && !readers.some((each) => isOwn(book, each)),
  };
}

export const sealingOperations: Operation[] = [
  on(
    api.plan,
    async ({ recipients, signed, ...content }, { keyring }) =>
      planSeal(await openBook(keyring), recipients, content, signed),
  ),
];
