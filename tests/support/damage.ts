/**
 * What mail clients, editors and shells do to pasted text. Each entry's `apply` takes the text of a message,
 * signature or public identity, armored or bare, and returns text or bytes. `expect` is "original" where the
 * reader must give the same result as for the clean text, and otherwise the code of the error it must name.
 *
 * `last` marks damage that no other can follow: it gives bytes, or encodes the text for transport.
 */

const eachLine = (change) => (text) => text.split("\n").map(change).join("\n");
const utf8 = (text) => new TextEncoder().encode(text);

function utf16(text, littleEndian) {
  const view = new DataView(new ArrayBuffer(text.length * 2));
  for (let at = 0; at < text.length; at++) view.setUint16(at * 2, text.charCodeAt(at), littleEndian);
  return new Uint8Array(view.buffer);
}

/** Breaks after the last space that fits, and inside a word only where there is none. */
function wordWrapped(line, width) {
  return line.match(new RegExp(`[^]{1,${width}}$|[^]{0,${width - 2}}\\S |[^]{${width}}`, "gu")) ?? [""];
}

function quotedPrintable(line) {
  const escape = (char) =>
    [...utf8(char)].map((byte) => `=${byte.toString(16).toUpperCase().padStart(2, "0")}`).join("");
  const encoded = line.replace(/\r$/, "").replace(/[^ -<>-~]| $/gu, escape);
  return (encoded.match(/(?:=..|.){1,24}(?:[^=]{0,48})/g) ?? [""]).join("=\r\n");
}

const quote = eachLine((line) => `> ${line}`);
const original = (apply, more = {}) => ({ apply, expect: "original", ...more });

export const DAMAGE = {
  "uneven reply prefixes": original(eachLine((line, n) => ["> ", ">> ", "> > ", ">"][n % 4] + line)),
  "a reply above the quoted block": original((text) => `I agree.\n\nOn Monday, Alice wrote:\n${quote(text)}`),
  "a banner and a footer": original((text) =>
    `[EXTERNAL] Don't open "odd" links {policy 7}.\n\n${text}\n\n-- \nSent from my phone`
  ),
  "two blocks": original((text) => `${text}\n\nAnd again:\n\n${text}`),
  "indented, after blank lines": original((text) => `\n \n\n${eachLine((line) => `\t  ${line}`)(text)}`),
  "newlines turned to spaces": original((text) => text.replace(/\r?\n/g, " ")),
  "newlines removed": original((text) => text.replace(/\r?\n/g, "")),
  "newlines tripled": original((text) => text.replace(/\r?\n/g, "$&$&$&")),
  "a line with one space after the first": original((text) => text.replace("\n", "\n \n")),
  "no-break spaces": original((text) => text.replaceAll(" ", "\u00a0")),
  "zero-width characters and soft hyphens": original((text) =>
    text.replace(/.{11}/gu, (run, at) => run + "\u200b\u200c\u200d\u2060\ufeff\u00ad"[at % 6])
  ),
  "word breaks in long runs": original((text) => text.replace(/\w{30}/g, "$&\u200b")),
  "lines cut at 72 columns": original(eachLine((line) => line.replace(/.{72}(?=.)/gu, "$&\n"))),
  "lines re-wrapped at spaces": original(
    eachLine((line) => wordWrapped(line, 64).map((part) => part.replace(/ $/, "")).join("\n")),
  ),
  "format=flowed": original(
    eachLine((line) => wordWrapped(line, 72).map((part) => part.replace(/^( |From )/, " $1")).join(" \n")),
  ),
  "quoted-printable left in": original(
    (text) =>
      text.split("\n").map(quotedPrintable).join("\r\n").replace("END EBP MESS", "END EBP=20ME=\r\nSS"),
    { last: true },
  ),
  "hyphens turned to dashes": original((text) => text.replaceAll("-----", "\u2014\u2013")),
  "curly quotes": original((text) => text.replace(/(?<=^|[\s[{])"/g, "\u201c").replaceAll('"', "\u201d")),
  "From escaped at a line start": original((text) => `From Alice:\n${text}`.replace(/^From /gm, ">From ")),
  "dash-escaped lines": original((text) => text.replace(/^-/gm, "- -")),
  "CRLF": original((text) => text.replace(/\r?\n/g, "\r\n")),
  "mixed line ends": original(eachLine((line, n) => n % 2 ? line : `${line}\r`)),
  "an empty last line": original((text) => `${text}\n\n`),
  "an overlong comment line": original((text) => `Comment: ${"very long ".repeat(2000)}\n${text}`),
  "UTF-16LE with a BOM": original((text) => utf16(`\ufeff${text}\r\n`, true), { last: true }),
  "UTF-16BE with a BOM": original((text) => utf16(`\ufeff${text}`, false), { last: true }),
  "UTF-8 with a BOM": original((text) => utf8(`\ufeff${text}`), { last: true }),
  "the last line clipped": {
    apply: (text) => `${text.trimEnd().replace(/\n.*$/, "")}\n\n[Message clipped]  View entire message`,
    expect: "cut-off",
  },
  "partly copied": { apply: (text) => text.slice(0, text.length >> 1), expect: "cut-off" },
  "a stray character": { apply: (text) => text.replace(/[\w+/]{200}/, "$&*"), expect: "damaged" },
};

/** Changes one character of the last long run: a ciphertext, a signature, a proof or a key. */
export function changeOneByte(text) {
  const { index } = [...text.matchAll(/[A-Za-z0-9+/]{200,}/g)].at(-1);
  const at = index + 150;
  return text.slice(0, at) + (text[at] === "1" ? "2" : "1") + text.slice(at + 1);
}
