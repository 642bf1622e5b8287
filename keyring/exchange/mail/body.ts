/** Where in a mail's body its EBP content is, and what stands around it. */
import { EbpError, formatPayload, type Payload } from "../../../core/mod.ts";
import { attempt, orError } from "../../../core/base/mod.ts";
import { type Block, findArmoredBlocks } from "../../../core/text/mod.ts";
import type { Mail } from "./opened.ts";

export function without(text: string, blocks: readonly Block[], filler: string): string {
  return [...blocks, undefined].map((each, index) => text.slice(blocks[index - 1]?.end, each?.start)).join(
    filler,
  );
}

/** A block inside the text would be found in place of the real one. */
const readableCopy = (text: string): string => without(text, findArmoredBlocks(text), "[EBP block]");

export function isCopyOf(text: string, outside: string): boolean {
  const words = (each: string): string => each.replace(/^[> \t]+$/gm, "").replace(/\s+/g, " ").trim();
  return words(outside) === attempt(() => words(readableCopy(text)));
}

/** The body of signed-only mail: the text, for people without EBP, above its block. */
export function signedBody(text: string, signed: Payload): string {
  return `${readableCopy(text)}\n\n${formatPayload(signed, { armor: true })}`;
}

/** The first form that holds a block, else the first. `error` is for one with too many. */
function formToOpen(
  texts: readonly string[],
  choose: (blocks: Block[]) => Block[],
): { text: string; blocks: Block[]; error?: EbpError } {
  for (const text of texts) {
    const blocks = orError(() => choose(findArmoredBlocks(text)));
    if (blocks instanceof EbpError) return { text, blocks: [], error: blocks };
    if (blocks.length > 0) return { text, blocks };
  }
  return { text: texts[0] ?? "", blocks: [] };
}

/** What a mail has to open: its own block, else its signature or its stream, else a quoted block. */
export function locateContent(
  mail: Pick<Mail, "texts" | "stream" | "signature">,
  choose = (blocks: Block[]): Block[] => blocks,
): ReturnType<typeof formToOpen> & { block?: Block; stream?: Uint8Array } {
  const form = formToOpen(mail.texts, choose);
  const own = form.blocks.find((each) => !each.quoted);
  const stream = own || mail.signature !== undefined ? undefined : mail.stream;
  return { ...form, stream, block: stream ? undefined : own ?? form.blocks[0] };
}
