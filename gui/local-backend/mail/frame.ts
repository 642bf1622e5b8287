/**
 * The document in which HTML mail is shown. It has an origin of its own and holds nothing until the page posts it
 * a message. It sanitizes that, and shows it in a second frame, where no script can run.
 */
import { hash } from "node:crypto";
import purify from "dompurify/purify.min.js" with { type: "text" };
import receiver from "./receiver.js" with { type: "text" };

const SCRIPT = `${purify.replace(/^\/\/# sourceMappingURL.*/m, "")}\n;${receiver}`;
const DIGEST = `sha256-${hash("sha256", SCRIPT, "base64")}`;
const HTML = `<!doctype html><html lang="en"><meta charset="utf-8"><title>Message</title>
<style>html, body, iframe { display: block; width: 100%; height: 100%; margin: 0; border: 0; background: #fff }</style>
<body><script>${SCRIPT}</script>`;

export function frame(remoteImages: boolean): Response {
  return new Response(HTML, {
    headers: {
      "content-type": "text/html; charset=utf-8",
      // The inner frame inherits this. It, not the sanitizer, is what keeps a message from calling home.
      "content-security-policy": [
        "sandbox allow-scripts allow-popups allow-popups-to-escape-sandbox",
        "default-src 'none'",
        `script-src '${DIGEST}'`,
        "style-src 'unsafe-inline'",
        `img-src data:${remoteImages ? " https:" : ""}`,
        "frame-ancestors 'self'",
        "base-uri 'none'",
        "form-action 'none'",
      ].join("; "),
      "referrer-policy": "no-referrer",
      "x-dns-prefetch-control": "off",
      "x-frame-options": "SAMEORIGIN",
    },
  });
}
