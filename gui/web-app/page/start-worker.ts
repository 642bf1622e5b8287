/// <reference lib="dom" />

/**
 * A worker from a URL has the content security policy of its own headers, which a plain host does not send. So it
 * starts from a URL only where the service worker adds them, and else from a blob, which inherits the page's policy.
 * A blob would not do everywhere: older browsers keep such a worker from the service worker, and so from its files.
 */
export function startWorker(): Worker {
  const url = new URL("worker.js", import.meta.url);
  const source = navigator.serviceWorker?.controller
    ? url
    : URL.createObjectURL(new Blob([`import ${JSON.stringify(url)};`], { type: "text/javascript" }));
  return new Worker(source, { type: "module" });
}
