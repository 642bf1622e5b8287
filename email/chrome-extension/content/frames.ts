/**
 * Putting the extension's frames in a page. A frame does nothing until it has shown its ticket, which lies in a
 * closed shadow root, so a copy that the page embeds itself stays empty.
 */
import type { Answer, Frames } from "../messages.ts";

export interface Host<Kind extends keyof Frames> {
  given(): Frames[Kind]["given"] | Promise<Frames[Kind]["given"]>;
  answer(request: Frames[Kind]["asks"]): Answer | void | Promise<Answer | void>;
}

interface Ticket {
  /** Such a ticket lasts while its frame is in the page: a frame that the site moves loads again. Others work once. */
  readonly frame?: HTMLIFrameElement;
  serve(port: chrome.runtime.Port): void;
}

const tickets = new Map<string, Ticket>();

chrome.runtime.onConnect.addListener((port) => {
  tickets.forEach(({ frame }, name) => frame?.isConnected === false && tickets.delete(name));
  const ticket = tickets.get(port.name);
  if (!ticket || port.sender?.origin !== `chrome-extension://${chrome.runtime.id}`) return port.disconnect();
  if (!ticket.frame) tickets.delete(port.name);
  ticket.serve(port);
});

export function issueTicket<Kind extends keyof Frames>(
  kind: Kind,
  host: Host<Kind>,
  frame?: HTMLIFrameElement,
): string {
  const ticket = crypto.randomUUID();
  async function serve(port: chrome.runtime.Port): Promise<void> {
    let open = true;
    port.onDisconnect.addListener(() => open = false);
    const post = (message: unknown): unknown => open && port.postMessage(message);
    port.onMessage.addListener(async (request) => post(await host.answer(request) ?? null));
    post(await host.given());
  }
  tickets.set(`${kind} ${ticket}`, { frame, serve });
  return ticket;
}

export function styled<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  css: string,
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const element = document.createElement(tag);
  element.style.cssText = css;
  element.append(...children);
  return element;
}

/** An element whose content the page's styles and scripts do not reach. */
export function shell(role: string, css: string, content: Node): HTMLElement {
  const host = styled("span", `all: initial; ${css}`);
  host.dataset.ebp = role;
  host.attachShadow({ mode: "closed" }).append(content);
  return host;
}

export function frameFor<Kind extends keyof Frames>(
  kind: Kind,
  title: string,
  host: Host<Kind>,
): HTMLIFrameElement {
  const frame = styled(
    "iframe",
    "display: block; width: 100%; height: 100%; border: 0; color-scheme: normal",
  );
  frame.title = title;
  frame.src = chrome.runtime.getURL(`dist/${kind}.html#${issueTicket(kind, host, frame)}`);
  return frame;
}

/** A modal dialog makes the page inert, so that the site cannot take the focus, and the keys, by accident. */
export function showDialog(frame: HTMLIFrameElement, width: number, height: number): HTMLElement {
  const dialog = styled(
    "dialog",
    `width: ${width}px; height: ${height}px; max-width: calc(100vw - 16px); max-height: calc(100vh - 16px);
     padding: 0; border: 0; border-radius: 12px; overflow: hidden; outline: 0; background: Canvas;
     color-scheme: light dark; box-shadow: 0 0 0 1px #8886, 0 16px 48px #0006, 0 0 0 100vmax #0005`,
    frame,
  );
  const host = shell("dialog", "", dialog);
  dialog.addEventListener("close", () => host.remove());
  document.documentElement.append(host);
  dialog.showModal();
  frame.focus();
  return host;
}
