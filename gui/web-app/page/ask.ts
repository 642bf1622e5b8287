/// <reference lib="dom" />
import type { Questions } from "../release.ts";

/** Undefined if the service worker fails at it, or is replaced before it replies. */
export function ask<Name extends keyof Questions>(
  worker: ServiceWorker,
  question: Name,
  input: Questions[Name]["input"],
): Promise<Questions[Name]["reply"] | undefined> {
  return new Promise((resolve) => {
    const { port1, port2 } = new MessageChannel();
    port1.onmessage = ({ data }) => (port1.close(), resolve(data));
    worker.addEventListener("statechange", () => worker.state === "redundant" && resolve(undefined));
    worker.postMessage({ question, input }, [port2]);
  });
}
