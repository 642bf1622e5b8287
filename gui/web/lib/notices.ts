/** Short messages that appear beside the work and leave by themselves. */
import { signal } from "@preact/signals";

interface Notice {
  readonly text: string;
  readonly tone: "good" | "warn";
}

export const notices = signal<readonly Notice[]>([]);

export function dismiss(notice: Notice): void {
  notices.value = notices.peek().filter((each) => each !== notice);
}

/** A warning stays until it is dismissed. */
export function notify(text: string, tone: Notice["tone"] = "good"): void {
  const notice = { text, tone };
  const kept = notices.peek().filter((each) => each.tone === "warn" && each.text !== text);
  notices.value = [...kept.slice(-2), notice];
  if (tone === "good") setTimeout(() => dismiss(notice), 4000);
}
