/** Whoever has seen sealed mail pass can send it again. Only its sealed time gives that away. */
import type { Assessment } from "./opened.ts";

const DAY_MS = 86_400_000;
/** Mail servers give up after four or five days (RFC 5321, 4.5.4.1). */
const LATE_DAYS = 5;

/** `arrival` gives the mail server's own time of receipt, as any header could be forged. */
export async function judgeArrival(
  assessment: Assessment,
  arrival: () => Promise<number | undefined>,
): Promise<Assessment> {
  const { sealed, quoted, tone } = assessment;
  if (sealed?.created === undefined || quoted) return assessment;
  const daysLate = Math.floor(((await arrival() ?? 0) - sealed.created) / DAY_MS);
  if (daysLate < LATE_DAYS) return assessment;
  return { ...assessment, daysLate, tone: tone === "bad" ? tone : "caution" };
}
