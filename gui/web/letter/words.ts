/** How a mail's people, time and subject are shown. */
import type { Person } from "../../../email/client/mod.ts";

export const shortName = (person?: Person): string => person?.name || person?.address || "Unknown sender";

export const fullName = ({ name, address }: Person): string => name ? `${name} <${address}>` : address;

export function timeText(time: number | undefined, length: "short" | "long"): string {
  const date = new Date(time ?? NaN);
  if (isNaN(date.getTime())) return "";
  if (length === "long") return date.toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });
  const now = new Date();
  if (date.toDateString() === now.toDateString()) {
    return date.toLocaleTimeString(undefined, { timeStyle: "short" });
  }
  const year = date.getFullYear() === now.getFullYear() ? undefined : "numeric";
  return date.toLocaleDateString(undefined, { day: "numeric", month: "short", year });
}

export const subjectText = (subject: string): string => subject || "(no subject)";
