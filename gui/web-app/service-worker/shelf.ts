/**
 * The files of each version, and which version the user has accepted. They are in one cache, named after the app's
 * folder, and a file is kept under its hash, so versions share what has not changed.
 */
import { KEPT_HEADER, type Release, typeOf } from "../release.ts";
import { HOME } from "./scope.ts";

const open = (): Promise<Cache> => caches.open(`ebp-web ${HOME}`);
const fileKey = (hash: string): string => `${HOME}kept/file/${hash}`;
const releaseKey = (version: string): string => `${HOME}kept/release/${version}`;
const ACCEPTED_KEY = `${HOME}kept/accepted`;

const read = async (key: string): Promise<Response | undefined> => await (await open()).match(key);
const write = async (key: string, body: BodyInit): Promise<void> =>
  await (await open()).put(key, new Response(body));
const keys = async (): Promise<string[]> => (await (await open()).keys()).map(({ url }) => url);

async function sha256(bytes: ArrayBuffer): Promise<string> {
  const digest = new Uint8Array(await crypto.subtle.digest("SHA-256", bytes));
  return Array.from(digest, (byte) => byte.toString(16).padStart(2, "0")).join("");
}

/** The browser's own copy comes first, as on a first visit the page has just loaded much of this. */
async function fetchChecked(path: string, hash: string): Promise<ArrayBuffer> {
  for (const cache of ["force-cache", "reload"] as const) {
    const bytes = await (await fetch(HOME + path, { cache })).arrayBuffer();
    if (await sha256(bytes) === hash) return bytes;
  }
  throw new Error(`${path} is missing from the host, or is not the file that was built`);
}

/** Fails unless every file of the release is kept afterwards. */
export async function stock(release: Release): Promise<void> {
  const kept = await keys();
  await Promise.all(
    Object.entries(release.files).filter(([, hash]) => !kept.includes(fileKey(hash)))
      .map(async ([path, hash]) => await write(fileKey(hash), await fetchChecked(path, hash))),
  );
  await write(releaseKey(release.version), JSON.stringify(release));
}

export const keptRelease = async (version: string): Promise<Release | undefined> =>
  await (await read(releaseKey(version)))?.json();

/** Undefined if none was accepted, or a file of it has gone. */
export async function acceptedRelease(): Promise<Release | undefined> {
  const version = await (await read(ACCEPTED_KEY))?.text();
  const [release, kept] = [version ? await keptRelease(version) : undefined, await keys()];
  return Object.values(release?.files ?? {}).every((hash) => kept.includes(fileKey(hash)))
    ? release
    : undefined;
}

export async function accept(release: Release): Promise<void> {
  await stock(release);
  await write(ACCEPTED_KEY, release.version);
}

/** The host's own headers are never passed on, so its types and redirects do not matter. */
export async function responseFor(release: Release, path: string): Promise<Response> {
  const hash = release.files[path];
  const body = path === "index.html"
    ? release.html
    : (await read(fileKey(hash)).catch(() => undefined))?.body ?? await fetchChecked(path, hash);
  return new Response(body, {
    headers: { ...release.headers, "content-type": typeOf(path), [KEPT_HEADER]: "1" },
  });
}

/** Deletes all that these releases do not need. */
export async function sweep(releases: readonly Release[]): Promise<void> {
  const needed = releases.flatMap((
    { version, files },
  ) => [releaseKey(version), ...Object.values(files).map(fileKey)]);
  const cache = await open();
  for (const key of await keys()) {
    if (key !== ACCEPTED_KEY && !needed.includes(key)) await cache.delete(key);
  }
}
