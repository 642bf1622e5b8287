import assert from "node:assert/strict";
import { setTimeout as pause } from "node:timers/promises";

/** Asks until `condition` gives something, and returns that. */
export async function until(condition, what, pauseMs = 20, limitMs = 60_000) {
  for (const deadline = Date.now() + limitMs;; await pause(pauseMs)) {
    const result = await condition();
    if (result) return result;
    assert.ok(Date.now() < deadline, `gave up waiting for ${what}`);
  }
}
