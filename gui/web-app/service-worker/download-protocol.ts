/** What a page and the service worker say about one download. Safari cannot transfer a stream, so it takes a port. */

/** How often each side checks that the other is still there. */
export const BEAT_MS = 2000;

/** Posted to the service worker, with the port. */
export interface Opening {
  readonly download: { readonly name: string; readonly size: number };
}

/** Each `pull` asks for one message in return. */
export type ToPage = { readonly type: "ready"; readonly url: string } | {
  readonly type: "pull" | "beat" | "cancelled";
};

/** A piece, or else the end. */
export interface FromPage {
  readonly piece?: Uint8Array<ArrayBuffer>;
  readonly whole?: boolean;
}
