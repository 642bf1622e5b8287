/** The stable name of a failure. Codes are never renamed; later releases may add more. */
export type ErrorCode =
  /** The input holds nothing that EBP wrote. */
  | "not-ebp"
  /** The input stops before its end. */
  | "cut-off"
  /** The input was changed, or does not follow its format. */
  | "damaged"
  /** A type, version or algorithm that this release does not know. */
  | "unsupported"
  /** Valid EBP data of another kind than the operation takes. */
  | "wrong-kind"
  | "too-large"
  | "invalid-argument"
  | "not-for-your-key"
  /** A partial export lacks the key that the operation needs. */
  | "missing-key"
  | "wrong-password"
  | "wrong-passphrase"
  | "weak-password"
  | "password-needed"
  | "bad-signature"
  /** The user named a sender, and the content is unsigned or signed by someone else. */
  | "wrong-signer"
  | "unknown-signer"
  | "revoked"
  | "expired"
  /** A token's `nbf` has not come. */
  | "not-yet-valid"
  | "wrong-audience"
  | "not-found"
  | "already-exists"
  | "ambiguous"
  | "conflict"
  /** The operation is destructive and was not confirmed. */
  | "needs-force"
  | "busy"
  | "cancelled"
  /** The file system refused. */
  | "io"
  | "no-server"
  /** The server could not be reached, or failed. */
  | "unavailable"
  /** The server answered, and said no. */
  | "rejected"
  | "rate-limited"
  | "unauthorized"
  | "internal";

/** A failure as plain data, as it appears in JSON output. */
export interface ErrorInfo {
  readonly code: ErrorCode;
  /** Names the cause. Never holds a secret or decrypted content. */
  readonly message: string;
  /** Names the next step, or is empty. */
  readonly hint: string;
}

/** The one error class of EBP. */
export class EbpError extends Error implements ErrorInfo {
  override readonly name = "EbpError";
  readonly code: ErrorCode;
  readonly hint: string;

  constructor(code: ErrorCode, message: string, hint = "") {
    super(message);
    this.code = code;
    this.hint = hint;
  }

  toJSON(): ErrorInfo {
    return { code: this.code, message: this.message, hint: this.hint };
  }
}

export function damaged(message: string): EbpError {
  return new EbpError("damaged", message, "get a fresh copy, as a file if possible");
}

/** The result of `action`, or undefined where it fails with an {@link EbpError}. */
export function attempt<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch (error) {
    if (error instanceof EbpError) return undefined;
    throw error;
  }
}

/** The result of `action`, or the {@link EbpError} that it fails with. */
export function orError<T>(action: () => T): T | EbpError {
  try {
    return action();
  } catch (error) {
    if (error instanceof EbpError) return error;
    throw error;
  }
}
