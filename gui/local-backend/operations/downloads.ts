/**
 * Files for the browser to save. Only a plain link streams to disk in every browser, and a link cannot carry the
 * page's token, so each download has a ticket of its own that works once, for a minute, and not past a lock.
 */
import { Tickets } from "./tickets.ts";

export interface Download {
  readonly name: string;
  /** Lets the browser show progress, and tell a cut download from a whole one. */
  readonly size: number;
  open(): ReadableStream<Uint8Array> | Uint8Array<ArrayBuffer>;
}

export class Downloads extends Tickets<Download> {
  constructor(now: () => number) {
    super({ count: 32, ms: 60_000 }, now);
  }

  /** Returns the URL, for the page's `saveUrl`. Its last part is the ticket. */
  offer(download: Download): string {
    return `/download/${this.add(download)}`;
  }
}
