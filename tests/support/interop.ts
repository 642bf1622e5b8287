/** The reference implementation's test vectors, read in place. They are not part of a user's clone. */
import { existsSync, readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

export const INTEROP = Deno.env.get("EBP_INTEROP_DIR") ??
  fileURLToPath(new URL("../../../shared/interop", import.meta.url));
export const hasInterop = existsSync(`${INTEROP}/manifest.json`);
if (!hasInterop) {
  console.warn("NOTICE: no interoperability vectors (EBP_INTEROP_DIR); their tests are SKIPPED.");
}

export const vectorPath = (path) => `${INTEROP}/${path}`;
export const vectorBytes = (path) => new Uint8Array(readFileSync(vectorPath(path)));
export const vectorText = (path) => readFileSync(vectorPath(path), "utf8");
export const manifest = hasInterop ? JSON.parse(vectorText("manifest.json")) : { cases: [], identities: {} };

export const interopTest = (name, fn) => Deno.test({ name, ignore: !hasInterop, fn });
