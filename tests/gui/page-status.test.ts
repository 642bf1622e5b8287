/** The page's copy of the status, with answers that come late and out of order. */
import assert from "node:assert/strict";
import { setEdition } from "../../gui/web/lib/edition.ts";
import { refreshStatus, status } from "../../gui/web/lib/status.ts";

Deno.test("a refresh leaves a status as new as itself, and a late answer replaces no newer one", async () => {
  const waiting = [];
  setEdition({ link: { send: () => new Promise((answer) => waiting.push(answer)) } });
  const asked = [1, 2, 3, 4].map(() => refreshStatus());
  for (const [answered, shown] of [[0, 0], [1, 1], [3, 3], [2, 3]]) {
    waiting[answered]({ value: { stamp: answered } });
    await asked[answered];
    assert.equal(status.value.stamp, shown);
  }
});
