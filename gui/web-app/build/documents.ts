/** The two files that a browser reads first. Every URL in them is relative. */
import { KEPT_ATTRIBUTE, SHARE_PATH } from "../release.ts";
import { POLICY } from "./policy.ts";

const DESCRIPTION = "Seal and open messages and files, safe from quantum computers.";
/** `--page` of the style sheets. */
const COLOURS = { light: "#f6f6f3", dark: "#121615" };

/** `modules` are what the page's entry imports, which would otherwise take a round trip more. */
export const indexHtml = (folder: string, modules: readonly string[], { kept = false } = {}): string =>
  `<!doctype html>
<html lang="en"${kept ? ` ${KEPT_ATTRIBUTE}` : ""}>
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${POLICY}">
<meta name="referrer" content="no-referrer">
<meta name="viewport" content="width=device-width, initial-scale=1, viewport-fit=cover, interactive-widget=resizes-content">
<meta name="color-scheme" content="light dark">
<meta name="theme-color" content="${COLOURS.light}" media="(prefers-color-scheme: light)">
<meta name="theme-color" content="${COLOURS.dark}" media="(prefers-color-scheme: dark)">
<meta name="description" content="${DESCRIPTION}">
<title>EBP</title>
<link rel="icon" href="icon.svg">
<link rel="apple-touch-icon" href="icons/apple-touch.png">
<link rel="manifest" href="manifest.webmanifest">
<link rel="stylesheet" href="${folder}style.css">
<script type="module" src="${folder}page.js"></script>
${modules.map((name) => `<link rel="modulepreload" href="${folder}${name}">\n`).join("")}</head>
<body>
<div id="update"></div>
<div id="app"></div>
<div id="not-started">
<p>Loading EBP…</p>
<p>If the connection is slow, wait. If it was lost, <a href="">reload</a>. EBP also needs JavaScript, a recent
browser, and an https address that ends with a slash: if this one has none, add it.</p>
</div>
</body>
</html>
`;

const icon = (name: string, size: number, purpose: string): object => ({
  src: `icons/${name}.png`,
  sizes: `${size}x${size}`,
  type: "image/png",
  purpose,
});

/** It has no `id`: one would be read from the origin's root, and make copies in two folders the same app. */
export const MANIFEST = JSON.stringify(
  {
    name: "EBP",
    short_name: "EBP",
    description: DESCRIPTION,
    lang: "en",
    start_url: "./",
    scope: "./",
    display: "standalone",
    background_color: COLOURS.light,
    theme_color: COLOURS.light,
    icons: [icon("192", 192, "any"), icon("512", 512, "any"), icon("maskable", 512, "maskable")],
    share_target: {
      action: SHARE_PATH,
      method: "POST",
      enctype: "multipart/form-data",
      params: { title: "title", text: "text", url: "url", files: [{ name: "files", accept: ["*/*"] }] },
    },
    file_handlers: [{ action: "./", accept: { "application/x-ebp": [".ebp"] } }],
  },
  null,
  2,
) + "\n";
