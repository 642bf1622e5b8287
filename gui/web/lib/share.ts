/// <reference lib="dom" />
/** Handing text to another app, through the system's share sheet. Nothing tells what becomes of it there. */
import { safeFileName } from "../../../core/text/mod.ts";

/** Chat apps cut or split a longer message. */
const MESSAGE_CHARACTERS = 4000;

/** Chrome says that it can share any file, and then refuses all but a few endings and types. */
const textFile = (name: string, text: string): File =>
  new File([text], safeFileName(`${name.replace(/\.(json|asc)$/, "")}.txt`), { type: "text/plain" });

const canShareFiles = (): boolean => !!navigator.canShare?.({ files: [textFile("ebp", "ebp")] });

/** A `message` may go as text, where anything else needs a file. */
export const canShare = (message = false): boolean =>
  canShareFiles() || (message && !!navigator.canShare?.({ text: "ebp" }));

/** `late` means that the tap is too long ago, so that another may work. */
export async function share(
  name: string,
  text: string,
  message = false,
): Promise<"handed" | "cancelled" | "late" | "refused"> {
  const isInline = message && (text.length <= MESSAGE_CHARACTERS || !canShareFiles());
  const isLate = navigator.userActivation?.isActive === false;
  try {
    await navigator.share(isInline ? { text } : { files: [textFile(name, text)] });
    return "handed";
  } catch (error) {
    // The second is for a tap while the sheet is still open.
    if (error instanceof DOMException && ["AbortError", "InvalidStateError"].includes(error.name)) {
      return "cancelled";
    }
    return isLate ? "late" : "refused";
  }
}
