/// <reference lib="dom" />
/**
 * Starting the worker under the content security policy. A worker from a URL has the policy of its own headers, which
 * a plain host does not send. So it starts from a URL only where the service worker adds them, and else from a blob,
 * which inherits the page's policy.
 */
import { KEPT_HEADER } from "../release.ts";
import { fromHost, kept } from "./versions.ts";

/**
 * Firefox does not put a running worker under a new service worker. Such a worker loads all its parts as soon as it
 * is told their names, while there is still a network.
 */
const firstVisitSource = (url: URL, channel: string): string =>
  `import ${JSON.stringify(url)};
  new BroadcastChannel("${channel}").onmessage = async ({ data: parts }) => {
    const probe = await fetch(${JSON.stringify(url)}, { cache: "force-cache" }).catch(() => undefined);
    if (probe?.headers.has("${KEPT_HEADER}") === false) await Promise.allSettled(parts.map((part) => import(part)));
  };`;

export function startWorker(): Worker {
  const url = new URL("worker.js", import.meta.url);
  if (!fromHost) return new Worker(url, { type: "module" });
  const channel = crypto.randomUUID();
  kept.then((paths) => {
    const parts = paths.map((path) => new URL(path, location.href).href)
      .filter((part) => part.startsWith(new URL("worker-", url).href));
    new BroadcastChannel(channel).postMessage(parts);
  });
  const source = new Blob([firstVisitSource(url, channel)], { type: "text/javascript" });
  return new Worker(URL.createObjectURL(source), { type: "module" });
}
