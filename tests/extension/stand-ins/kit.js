/**
 * Runs in the page of every stand-in. It is the nosy site: it records all that a site could see, and gives the
 * tests `site`, to open messages and to read what was saved and sent.
 */
const seen = new Set();
const note = (value) => seen.add(typeof value === "string" ? value : JSON.stringify(value) ?? "");
let keys = "";

/** Builds nodes without HTML strings, which Trusted Types forbid. */
export function h(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== undefined) element.setAttribute(name, value);
  }
  element.append(...children.flat(2).filter(Boolean));
  return element;
}

export function record(view) {
  new view.MutationObserver((changes) => {
    for (const { addedNodes, target, oldValue, attributeName } of changes) {
      addedNodes.forEach((node) => note(node.outerHTML ?? node.data));
      note(oldValue);
      note(attributeName ? target.getAttribute(attributeName) : target.data);
    }
  }).observe(view.document, {
    subtree: true,
    childList: true,
    attributeOldValue: true,
    characterDataOldValue: true,
  });
  view.addEventListener("keydown", ({ key }) => keys += key.length === 1 ? key : "", true);
  for (const type of ["beforeinput", "input", "message", "paste", "copy", "compositionupdate"]) {
    view.addEventListener(type, (event) => {
      note([event.data, event.target.value, event.clipboardData?.getData("text")]);
    }, true);
  }
}
record(window);

const deep = (root) =>
  [...root.querySelectorAll("*")].map((element) =>
    [
      element.value,
      element.shadowRoot && deep(element.shadowRoot),
      element.contentDocument && deep(element.contentDocument),
    ]
      .join("")
  ).join("") + (root.documentElement?.outerHTML ?? root.innerHTML);

export const site = globalThis.site = {
  drafts: [],
  sent: [],
  everythingSeen: () =>
    JSON.stringify([
      [...seen],
      keys,
      deep(document),
      site.drafts,
      site.sent,
      { ...localStorage, ...sessionStorage },
      performance.getEntries().map(({ name }) => name),
    ]),
};

/** The sites keep their own copy of the body, taken on `input` and saved soon after. That copy is what is sent. */
export function draftOf(editor, after = () => "") {
  const read = () => editor.value ?? editor.innerText;
  let [body, timer] = [read()];
  editor.addEventListener("input", () => {
    body = read();
    clearTimeout(timer);
    timer = setTimeout(() => site.drafts.push(body + after()), 100);
  });
  return () => body + after();
}

/** Mail text as HTML mail has it: lines end in `br`, indents are no-break spaces, long runs hold `wbr`. */
export function asHtml(text) {
  return text.split("\n").flatMap((line) => [
    ...line.replace(/^ +/, (indent) => "\u00a0".repeat(indent.length)).split(/(^.{30}|.{600})/)
      .flatMap((run, at) => at ? [h("wbr"), run] : [run]),
    h("br"),
  ]);
}

const inLines = (wrap) => (text) => text.split("\n").map(wrap);
/** Other forms that senders and sites give to the same text. */
export const SHAPES = {
  br: asHtml,
  pre: (text) => [h("pre", { style: "white-space: pre-wrap" }, text)],
  paragraphs: inLines((line) => h("p", {}, h("span", {}, line.slice(0, 9)), h("b", {}, line.slice(9)))),
  table: (text) => [h("table", {}, inLines((line) => h("tr", {}, h("td", {}, line)))(text))],
};

/** A field in which Enter turns the typed address into a chip. */
export function chipInput(attributes, addChip) {
  return h("input", {
    ...attributes,
    onkeydown({ key, target, ctrlKey }) {
      if (key !== "Enter" || ctrlKey || !target.value) return;
      addChip(target.value);
      target.value = "";
    },
  });
}

export const nameOf = (address) => address[0].toUpperCase() + address.slice(1).split("@")[0];
export const later = (ms) => new Promise((done) => setTimeout(done, ms));
export const isCtrlEnter = (event) => event.key === "Enter" && (event.ctrlKey || event.metaKey);

export function layOut(title, paneAttributes) {
  const pane = h("main", paneAttributes);
  const folders = ["Inbox", "Sent", "Drafts"].map((name) => h("p", {}, name));
  document.body.append(h("nav", {}, h("h1", {}, title), folders), pane);
  return pane;
}
