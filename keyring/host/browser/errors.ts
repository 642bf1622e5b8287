/** A browser's failures, in words for its user. */
import { EbpError } from "../../../core/mod.ts";

export const nameOf = (error: unknown): string => (error as Error | null)?.name ?? "UnknownError";

export const isFull = (error: unknown): boolean => nameOf(error) === "QuotaExceededError";

export const FREE_SPACE = "free some space on this device, or leave private browsing, and try again";

export function storageFailure(error: unknown, action: "read" | "write"): EbpError {
  if (error instanceof EbpError) return error;
  if (isFull(error) && action === "write") {
    return new EbpError("io", "this browser's storage is full, so the change was not saved", FREE_SPACE);
  }
  const what = action === "read" ? "read what EBP has stored" : "save the change";
  return new EbpError(
    "io",
    `this browser could not ${what} (${nameOf(error)})`,
    "check that the device has free space, then close the browser and open it again",
  );
}

export const noStorage = (): EbpError =>
  new EbpError(
    "io",
    "this browser lets EBP store nothing, so it cannot keep identities, contacts or settings",
    globalThis.isSecureContext
      ? "leave private browsing, allow this site to store data, or use a newer browser"
      : "open EBP at an address that starts with https://",
  );

export const erasedMeanwhile = (): EbpError =>
  new EbpError(
    "io",
    "this browser has just erased what EBP had stored, so the change was not saved",
    "restore a backup",
  );
