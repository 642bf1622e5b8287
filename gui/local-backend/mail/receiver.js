// Runs in the mail frame, after DOMPurify.
const BASE_STYLE =
  `body { margin: 16px; color: #1b2220; font: 15px/1.5 system-ui, sans-serif; overflow-wrap: anywhere }
  img { max-width: 100% }`;

function clean(html, images, remote) {
  let blocked = 0;
  const allowed = (url) => {
    if (/^cid:/i.test(url)) return Object.hasOwn(images, url.slice(4)) ? images[url.slice(4)] : undefined;
    if (/^data:image\//i.test(url)) return url;
    if (!/^(https?:)?\/\//i.test(url)) return undefined;
    if (remote) return url.replace(/^(https?:)?/i, "https:");
    blocked++;
  };
  const cleanCss = (css) =>
    css.replace(/@import[^;]{0,2000};?/gi, "").replace(/url\(([^()]{0,4000})\)/gi, (_, inside) => {
      const url = allowed(inside.trim().replace(/^["']|["']$/g, ""));
      return url && !/["<\\]/.test(url) ? `url("${url}")` : "none";
    });

  DOMPurify.addHook("afterSanitizeElements", (node) => {
    if (node.nodeName === "STYLE") node.textContent = cleanCss(node.textContent).replaceAll("<", "");
  });
  DOMPurify.addHook("afterSanitizeAttributes", (node) => {
    for (const name of ["src", "background"].filter((each) => node.hasAttribute(each))) {
      const url = allowed(node.getAttribute(name));
      if (url) node.setAttribute(name, url);
      else node.removeAttribute(name);
    }
    if (node.hasAttribute("style")) node.setAttribute("style", cleanCss(node.getAttribute("style")));
    if (!node.hasAttribute("href")) return;
    const href = node.getAttribute("href");
    if (!/^(https?:\/\/|mailto:)/i.test(href)) return node.removeAttribute("href");
    // The title shows where a link really leads.
    for (const [name, value] of [["target", "_blank"], ["rel", "noopener noreferrer"], ["title", href]]) {
      node.setAttribute(name, value);
    }
  });
  const safe = DOMPurify.sanitize(html, {
    WHOLE_DOCUMENT: true,
    USE_PROFILES: { html: true },
    FORBID_TAGS: [
      "form",
      "input",
      "button",
      "select",
      "textarea",
      "audio",
      "video",
      "source",
      "track",
      "dialog",
    ],
    FORBID_ATTR: ["srcset", "ping", "poster"],
  });
  return { safe, blocked };
}

addEventListener("message", ({ source, data }) => {
  if (source !== parent || document.querySelector("iframe")) return;
  const { safe, blocked } = clean(data.html, data.images, location.search === "?images");
  const frame = document.createElement("iframe");
  frame.title = "Message";
  frame.sandbox = "allow-popups allow-popups-to-escape-sandbox";
  frame.srcdoc = `<!doctype html><style>${BASE_STYLE}</style>${safe}`;
  document.body.append(frame);
  parent.postMessage({ blocked }, "*");
});
