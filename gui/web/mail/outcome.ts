import type { Outgoing } from "../../../email/client/mod.ts";
import { notify } from "../lib/notices.ts";
import { timeText } from "../letter/words.ts";
import { mailChanged } from "./state.ts";

/** Tells how sending went. False means that the outbox has more to say. */
export function reportOutcome({ state, at, error, filingError }: Outgoing, sent = "Sent."): boolean {
  mailChanged();
  if (state === "sent") notify(sent);
  else if (state === "waiting" && !error) notify(`Scheduled for ${timeText(at, "long")}.`);
  return !error && !filingError;
}
