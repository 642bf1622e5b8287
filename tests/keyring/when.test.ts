import assert from "node:assert/strict";
import * as fc from "fast-check";
import { EbpError } from "../../core/mod.ts";
import { parseWhen } from "../../keyring/mod.ts";

const NOW = Date.parse("2028-01-31T10:00:00Z");

Deno.test("durations, dates and times mean what they say", () => {
  const cases = {
    "2y": "2030-01-31T10:00:00Z",
    "1mo": "2028-02-29T10:00:00Z",
    "90 days": "2028-04-30T10:00:00Z",
    "2W": "2028-02-14T10:00:00Z",
    "12h": "2028-01-31T22:00:00Z",
    " 2030-06-01 ": "2030-06-01T23:59:59Z",
    "2030-06-01T12:00Z": "2030-06-01T12:00:00Z",
    "2030-06-01 12:00:30+0200": "2030-06-01T10:00:30Z",
    "2030-06-01 12:00 UTC": "2030-06-01T12:00:00Z",
  };
  for (const [text, time] of Object.entries(cases)) {
    assert.equal(parseWhen(text, NOW), Date.parse(time), text);
  }
  assert.equal(parseWhen("Never", NOW), undefined);
});

Deno.test("what is ambiguous or impossible is refused, and the past needs force", () => {
  for (
    const text of [
      "01/02/2030",
      "1.2.30",
      "6m",
      "2030",
      "90",
      "2030-02-30",
      "2030-06-01T25:00Z",
      "soon",
      "",
      "-1d",
      "999999y",
    ]
  ) {
    assert.throws(() => parseWhen(text, NOW, true), { code: "invalid-argument" }, text);
  }
  assert.throws(() => parseWhen("2020-01-01", NOW), { code: "needs-force" });
  assert.equal(parseWhen("2020-01-01", NOW, true), Date.parse("2020-01-01T23:59:59Z"));
});

Deno.test("any ISO time round-trips, and any text gives a time or a named error", () => {
  const dates = fc.date({ min: new Date(1), max: new Date("9999-01-01"), noInvalidDate: true });
  fc.assert(fc.property(dates, (date) => parseWhen(date.toISOString(), NOW, true) === date.getTime()), {
    seed: 1,
  });
  fc.assert(
    fc.property(fc.stringMatching(/^[\d:TZymod +-]{0,22}$/), (text) => {
      try {
        return parseWhen(text, NOW) > NOW;
      } catch (error) {
        return error instanceof EbpError;
      }
    }),
    { seed: 1, numRuns: 1000 },
  );
});
