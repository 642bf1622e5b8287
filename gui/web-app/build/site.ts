/** The quick half of the build: the files of the site, put together from the bundled parts. */
import { Buffer } from "node:buffer";
import { hash } from "node:crypto";
import { codeFolder, type Release } from "../release.ts";
import { reachedFrom } from "./bundle.ts";
import { indexHtml, MANIFEST } from "./documents.ts";
import type { Parts } from "./parts.ts";
import { HEADERS } from "./policy.ts";

/** Files by their paths, in sorted order. */
export type Site = ReadonlyMap<string, Uint8Array<ArrayBuffer>>;

type Entry = [path: string, content: string | Uint8Array];

const sha256 = (content: Entry[1]): string => hash("sha256", content, "hex");
const sorted = (entries: Entry[]): Entry[] => entries.toSorted(([a], [b]) => a < b ? -1 : 1);

export function siteOf(parts: Parts): Site {
  const modules = reachedFrom(parts.code, "page.js", "at-start").slice(1);
  const version = sha256(JSON.stringify([parts, MANIFEST, HEADERS, indexHtml("", modules)])).slice(0, 12);
  const folder = codeFolder(version);
  const kept = sorted([
    ...Object.entries(parts.code).map(([name, text]): Entry => [folder + name, text]),
    ...Object.entries(parts.icons).map(([path, base64]): Entry => [path, Buffer.from(base64, "base64")]),
    ["manifest.webmanifest", MANIFEST],
    ["LICENSES.txt", parts.licences],
  ]);
  const release: Release = {
    version,
    files: Object.fromEntries(kept.map(([path, content]) => [path, sha256(content)])),
    html: indexHtml(folder, modules, { kept: true }),
    headers: HEADERS,
  };
  const all = sorted([
    ...kept,
    ["index.html", indexHtml(folder, modules)],
    ["sw.js", `const EBP_RELEASE = ${JSON.stringify(release)};\n${parts.serviceWorker}`],
  ]);
  const sums = all.map(([path, content]) => `${sha256(content)}  ${path}\n`).join("");
  return new Map(
    sorted([...all, ["SHA256SUMS", sums]]).map(([path, content]) => [
      path,
      typeof content === "string" ? new TextEncoder().encode(content) : new Uint8Array(content),
    ]),
  );
}
