/** The service worker. It holds no state and makes no slow call, so the browser may stop it at any time. */
import { concernsAbout } from "./concerns.ts";
import type { WorkerRequest } from "./messages.ts";
import { dropDraft, loadDrafts } from "./storage.ts";
import { openWindow } from "./windows.ts";

chrome.runtime.onInstalled.addListener(({ reason }) => {
  chrome.contextMenus.removeAll(() => {
    chrome.contextMenus.create({ id: "open", title: "Open with EBP", contexts: ["selection"] });
    chrome.contextMenus.create({ id: "write", title: "Write with EBP", contexts: ["page", "editable"] });
  });
  if (reason === "install") chrome.runtime.openOptionsPage();
});

chrome.contextMenus.onClicked.addListener(({ menuItemId, selectionText }) => {
  if (menuItemId === "open") openWindow("open", { armor: selectionText ?? "" });
  else openWindow("write");
});

/** A content script learns one bit, for one press of Send, and never a name. */
async function answer(request: WorkerRequest): Promise<"clear" | "hold"> {
  if (request.do === "check") return (await concernsAbout(request.mail)).length > 0 ? "hold" : "clear";
  if ((await loadDrafts()).some(({ id, sealedAs }) => id === request.id && sealedAs)) {
    await dropDraft(request.id);
  }
  return "clear";
}

chrome.runtime.onMessage.addListener((request: WorkerRequest, _sender, respond) => {
  answer(request).then(respond, () => respond("hold"));
  return true;
});
