/** What differs between the desktop GUI and the web app. The entry of each sets it before anything is shown. */
import type { ComponentType } from "preact";
import type { MessageView } from "../../../email/client/mod.ts";
import type { Answer } from "../../api/endpoint.ts";
import type { IconName } from "../../ui/mod.ts";

export interface CallOptions {
  readonly signal?: AbortSignal;
  /** False makes a locked identity an error, for calls that the user did not ask for. */
  readonly unlock?: boolean;
  /** Drops the warnings, which are otherwise shown. */
  readonly quiet?: boolean;
  /** The part of the request that has been sent, from 0 to 1. */
  readonly onProgress?: (fraction: number) => void;
}

/** The page's way to the operations: HTTP on the desktop, and a worker in the web app. */
export interface Link {
  send<Reply>(
    path: string,
    json: string,
    file: Blob | undefined,
    options: CallOptions,
  ): Promise<Answer<Reply>>;
  /** Saves what `downloads.offer` gave the URL for. */
  save(url: string): Promise<void>;
}

export interface Section {
  /** The first part of its route. */
  readonly id: string;
  readonly label: string;
  readonly icon: IconName;
  /** `path` is the rest of the route. */
  readonly view: ComponentType<{ path: readonly string[] }>;
}

export interface Edition {
  /** The web app keeps its store in the browser, and has no mail client, extension or terminal. */
  readonly kind: "desktop" | "web";
  readonly link: Link;
  /** In the order of the navigation. The first is the front page. */
  readonly sections: readonly Section[];
  /** The cards of the Settings section, in order. */
  readonly panels: readonly ComponentType[];
  /** Shown over every section, for whatever must reach the user wherever they are. */
  readonly overlays: readonly ComponentType[];
  /** Takes the place of the whole page while the link is down. */
  readonly Disconnected: ComponentType;
  /** Shows HTML mail, which takes a frame with an origin of its own. Without it, mail is shown as text. */
  readonly HtmlBody?: ComponentType<Pick<MessageView, "html" | "images"> & { decrypted: boolean }>;
  /** Tried at intervals while the link is down. */
  reconnect?(): Promise<void>;
}

/** Read it inside functions only: modules are loaded before it is set. */
export let edition: Edition;

export function setEdition(chosen: Edition): void {
  edition = chosen;
}
