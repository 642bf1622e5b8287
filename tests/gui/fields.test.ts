/** Chromium writes what a text field holds to its session file, unless the field turns autocomplete off. */
import assert from "node:assert/strict";
import "../support/domains.ts";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { filesIn, ROOT } from "../../gui/local-backend/sources.ts";

Deno.test("no text field of the GUI, the web app or the extension lets the browser save it", () => {
  const fields = ["gui/ui", "gui/web", "gui/web-app", "email/chrome-extension/pages"].flatMap(filesIn)
    .filter((path) => path.endsWith(".tsx"))
    .flatMap((path) =>
      [...readFileSync(join(ROOT, path), "utf8").matchAll(/<(?:input|textarea)\s.*?\/>/gs)]
        .map(([tag]) => ({ path, tag }))
    )
    .filter(({ tag }) => !/type="(checkbox|radio|file|number)"/.test(tag));
  assert.ok(fields.length > 5);
  assert.deepEqual(fields.filter(({ tag }) => !/\.\.\.PRIVATE|autocomplete="off"/.test(tag)), []);
});
