/** Finding the real programs that tests run against. */
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";

/**
 * The path of the first of `names` on the PATH or in `folders`. A missing program skips its tests with a
 * notice, and fails them in CI.
 */
export function installed(names, folders = []) {
  const places = [...(Deno.env.get("PATH") ?? "").split(delimiter), ...folders];
  const found = [names].flat().flatMap((name) => places.map((place) => join(place, name))).find((path) =>
    existsSync(path)
  );
  if (found) return found;
  if (Deno.env.get("CI") === "true") throw new Error(`${names} is not installed, and CI needs it`);
  console.warn(`\n*** NOTICE: ${names} is not installed; the tests that need it are SKIPPED. ***\n`);
}
