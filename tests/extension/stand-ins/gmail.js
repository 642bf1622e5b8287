import { asHtml, chipInput, draftOf, h, isCtrlEnter, later, layOut, nameOf, SHAPES, site } from "./kit.js";

const pane = layOut("Gmail stand-in");
const dock = document.body.appendChild(h("div", { class: "dock" }));
let shown;

function row(field, addresses = []) {
  const chip = (address) =>
    h(
      "div",
      { role: "option", "data-name": nameOf(address), "data-hovercard-id": address, class: "chip" },
      nameOf(address),
    );
  const list = h("div", { role: "listbox" }, addresses.map(chip));
  const input = chipInput({ class: "agP aFw", "data-type": field }, (address) => list.append(chip(address)));
  return h("div", { class: "anm row", name: field }, nameOf(field), list, input);
}

const attachment = (name) => h("div", { class: "dL" }, h("input", { name: "attach", type: "hidden" }), name);

function form({ to, cc, bcc, subject = "", attached, quote }, close) {
  const editor = h("div", {
    class: "Am Al editor",
    g_editable: "true",
    contenteditable: "true",
    role: "textbox",
  });
  let folded = quote;
  const body = draftOf(editor, () => folded ? `\n${folded}` : "");
  const dots = quote && h("div", {
    class: "ajR dots",
    onclick() {
      editor.append(
        h("div", { class: "gmail_quote" }, h("blockquote", { class: "gmail_quote" }, asHtml(folded))),
      );
      folded = undefined;
      dots.remove();
      editor.dispatchEvent(new Event("input"));
    },
  }, "•••");
  function send() {
    site.sent.push({
      to: [...root.querySelectorAll("[role=option]")].map((chip) => chip.dataset.hovercardId),
      body: body(),
    });
    close();
  }
  // Gmail's buttons are not button elements: they act on their own mouse and key handling.
  const button = (name, label, more) =>
    h("div", {
      role: "button",
      tabindex: 0,
      class: `${name} send`,
      onmouseup: send,
      onkeydown: (event) => ["Enter", " "].includes(event.key) && !event.ctrlKey && send(),
      ...more,
    }, label);
  const root = h(
    "div",
    { class: "M9", onkeydown: (event) => isCtrlEnter(event) && send() },
    h(
      "div",
      { class: "aoP" },
      h(
        "div",
        { class: "I5" },
        [row("to", to), row("cc", cc), row("bcc", bcc)],
        h("input", { name: "subjectbox", class: "row", placeholder: "Subject", value: subject }),
        h("div", { class: "Ap" }, editor),
        dots,
        attached && attachment(attached),
        h(
          "div",
          { class: "IZ" },
          h(
            "div",
            { class: "Up bar" },
            h(
              "div",
              { class: "bar" },
              button("aoO", "Send", { "data-send": "" }),
              button("Uo", "Send and archive"),
            ),
          ),
        ),
      ),
    ),
  );
  return root;
}

Object.assign(site, {
  async compose(mail = {}) {
    await later(50);
    const dialog = h("div", { role: "dialog", class: "window" });
    dialog.append(h("div", { class: "aaZ" }, form(mail, () => dialog.remove())));
    dock.append(dialog);
  },
  /** `folded` is the end of the text, hidden behind "…". With `clipped`, the rest is left out. */
  async show(mail) {
    shown = mail;
    const body = h("div", { class: "a3s" });
    const sender = h("td", { class: "gF" }, h("span", { class: "gD", email: mail.from }, nameOf(mail.from)));
    pane.replaceChildren(
      h("h2", { class: "hP" }, "Plans"),
      h(
        "div",
        { class: "adn", "data-message-id": "1" },
        h("table", {}, h("tr", {}, sender)),
        h("div", { class: "ii gt" }, body),
        mail.attached && h("div", { class: "chip" }, mail.attached),
      ),
      h("div", { class: "ip" }),
    );
    await later(100);
    body.append(...SHAPES[mail.shape ?? "br"](mail.text));
    if (mail.folded) body.append(h("span", { hidden: "" }, mail.folded));
    if (mail.quote) {
      body.append(h("div", { class: "gmail_quote" }, "Earlier:", h("blockquote", {}, asHtml(mail.quote))));
    }
    if (mail.clipped) {
      body.append(
        h("div", { class: "iX" }, "[Message clipped] ", h("a", { href: "?view=lg" }, "View entire message")),
      );
    }
  },
  attach: (name) => document.querySelector(".Ap").after(attachment(name)),
  showWhole: (text) => pane.replaceChildren(h("div", { class: "maincontent" }, asHtml(text))),
  reply() {
    const place = pane.querySelector(".ip");
    place.classList.add("adB", "window");
    place.append(form({ to: [shown.from], quote: shown.text }, () => place.replaceChildren()));
  },
});
