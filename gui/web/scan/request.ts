/** Opening the scanner from anywhere in the page. */
import { signal } from "@preact/signals";

export interface ScanRequest {
  /** Without this, the camera starts. */
  readonly pictures?: readonly File[];
  /** The texts of QR codes from further pictures, which were read already. */
  readonly codes?: readonly string[];
  /** The other person has seen the user's own codes already. */
  readonly hasShown?: boolean;
  /** Takes the place of showing the new contact. */
  readonly onAdded?: (contacts: readonly { name: string; fingerprint: string }[]) => void;
}

export const scanRequest = signal<ScanRequest | undefined>(undefined);

export function startScan(request: ScanRequest = {}): void {
  scanRequest.value = request;
}
