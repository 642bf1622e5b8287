/** What a browser's `fetch` fails with. It hides the cause, so that a page cannot explore its user's network. */
export class NoReply extends Error {
  /** `hidden` is a failed connection, or a reply that other origins may not read. */
  constructor(readonly reason: "offline" | "redirect" | "hidden") {
    super(reason);
  }
}
