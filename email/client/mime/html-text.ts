/** HTML as text, within a time limit. */
// @ts-types="./html-to-text.d.ts"
import { compile } from "html-to-text";

const BUDGET_MS = 3000;
/** So little cannot be nested deeply enough to matter, and a guarded run costs more than converting it. */
const SHORT = 16 * 1024;

/** Where nothing can stop it, as in a browser, only so much is tried. The worst of that takes a few seconds. */
const UNGUARDED = { length: 1024 * 1024, tags: 10_000 };

/** The time grows with the square of the nesting, and only `vm` can stop code that never yields. */
function guarded(html: string, run: () => string, timeout: number): string | undefined {
  // deno-lint-ignore no-process-global
  const vm = typeof process === "undefined" ? undefined : process.getBuiltinModule("node:vm");
  if (vm) return vm.runInNewContext("run()", { run }, { timeout });
  return html.length <= UNGUARDED.length && html.split("<").length <= UNGUARDED.tags ? run() : undefined;
}

let convert: ((html: string) => string) | undefined;

/** Gives the text as a browser would show it, with quoted parts marked by `>`, or undefined once the time is up. */
export type HtmlToText = (html: string) => string | undefined;

/** For one message, all of whose HTML shares the time. */
export function htmlConverter(): HtmlToText {
  let left = BUDGET_MS;
  return (html) => {
    if (left < 1) return undefined;
    convert ??= compile({
      wordwrap: false,
      limits: { maxDepth: 256 },
      selectors: [
        { selector: "a", options: { ignoreHref: true } },
        { selector: "img", format: "skip" },
        { selector: "wbr", format: "skip" },
        ...["td", "th"].map((selector) => ({
          selector,
          format: "block",
          options: { leadingLineBreaks: 1, trailingLineBreaks: 1 },
        })),
        ...["h1", "h2", "h3", "h4", "h5", "h6"].map((selector) => ({
          selector,
          options: { uppercase: false },
        })),
      ],
    });
    const [run, start] = [() => convert!(html), performance.now()];
    try {
      return html.length < SHORT ? run() : guarded(html, run, Math.floor(left));
    } catch {
      return undefined;
    } finally {
      left -= performance.now() - start;
    }
  };
}
