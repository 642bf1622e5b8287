import type { VNode } from "preact";
import { AWAY_LOCK_MINUTES, MAX_AUTO_LOCK_MINUTES, setAutoLock } from "../../api/session.ts";
import { Select, useAction } from "../../ui/mod.ts";
import { Card, ErrorNote } from "../components/mod.ts";
import { call } from "../lib/client.ts";
import { edition } from "../lib/edition.ts";
import { notify } from "../lib/notices.ts";
import { refreshStatus, status } from "../lib/status.ts";
import { countText } from "../lib/words.ts";

const MINUTES = [1, 5, 15, 30, 60, 240, MAX_AUTO_LOCK_MINUTES];

const durationText = (minutes: number): string =>
  minutes % 60 === 0 ? countText(minutes / 60, "hour") : countText(minutes, "minute");

export function LockPanel(): VNode {
  const [{ autoLockMinutes }, action] = [status.value, useAction()];
  const choices = [...new Set([...MINUTES, autoLockMinutes])].sort((a, b) => a - b);
  const save = (minutes: string): Promise<void> =>
    action.run(async () => {
      await call(setAutoLock, { minutes: Number(minutes) });
      await refreshStatus();
      notify("Auto-lock time saved.");
    });
  return (
    <Card
      title="Locking"
      about="Locking wipes your secret keys from memory and closes what you have decrypted."
    >
      <Select
        label="Lock when unused for"
        value={String(autoLockMinutes)}
        options={choices.map((minutes) => [String(minutes), durationText(minutes)])}
        onChange={save}
      />
      {edition.kind === "web" && (
        <p class="hint">
          It also locks when you have been in another tab or app for {durationText(AWAY_LOCK_MINUTES)}.
        </p>
      )}
      <ErrorNote error={action.error} />
    </Card>
  );
}
