import { EbpError, type ErrorCode } from "../core/mod.ts";

/** An error that the client is told about, with its HTTP status. */
export class Refusal extends EbpError {
  constructor(
    readonly status: number,
    code: ErrorCode,
    message: string,
    hint = "",
    readonly headers: Readonly<Record<string, string>> = {},
  ) {
    super(code, message, hint);
  }
}

/** The database is out of reach. `reason` is a code for the log, free of users' data. */
export class Outage extends Refusal {
  constructor(readonly reason: string) {
    super(503, "unavailable", "the server's database is unavailable", "try again in a moment", {
      "retry-after": "5",
    });
  }
}

/** The reference's clients match this exact text. */
export function unknownSubject(status = 404): Refusal {
  return new Refusal(status, "not-found", "unknown subject", "the identity is not published on this server");
}

export function badRequest(message: string, hint = ""): Refusal {
  return new Refusal(400, "invalid-argument", message, hint);
}
