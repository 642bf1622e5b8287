/** The keyring's advice, as the web app words it. */
import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { setEdition } from "../../gui/web/lib/edition.ts";
import { ageIsForOpen } from "../../core/text/age.ts";
import { plainWords } from "../../gui/web/lib/words.ts";
import { ROOT } from "../support/cli.ts";

/** Each string on one line of the source that names a command. */
const advice = ["core", "keyring"].flatMap((folder) =>
  readdirSync(join(ROOT, folder), { recursive: true }).filter((name) => name.endsWith(".ts")).flatMap((
    name,
  ) =>
    [...readFileSync(join(ROOT, folder, name), "utf8").matchAll(/'([^\n]*"ebp [a-z][^\n]*)'/g)]
      .map(([, text]) => text)
  )
);

Deno.test("no advice in the web app names a command, a flag or a terminal", () => {
  setEdition({ kind: "web" });
  assert.ok(advice.length > 50);
  assert.deepEqual(
    advice.map(plainWords).filter((text) => /\bebp [a-z]|(^| )--[a-z]|terminal/.test(text)),
    [],
  );
});

Deno.test("advice that the page can follow is kept", () => {
  setEdition({ kind: "web" });
  for (
    const command of ["ens-node URL", "detail email", "find WHO", "revoke --certificate", "contact rename"]
  ) {
    const texts = advice.filter((text) => text.includes(`"ebp ${command}`));
    assert.ok(texts.length > 0, command);
    for (const text of texts) assert.notEqual(plainWords(text), "", text);
  }
});

Deno.test("two clauses that come to the same advice give it once", () => {
  assert.equal(plainWords(ageIsForOpen().hint), "Use Open for it.");
});
