/** Opening a mail's sealed block, which does not say whom it is for or what it holds. */
import { EbpError } from "../../../core/mod.ts";
import { attempt, LIMITS, tooLarge } from "../../../core/base/mod.ts";
import { detect, detectInText } from "../../../core/sealing/mod.ts";
import { collector, sourceOfBytes } from "../../../core/stream/mod.ts";
import { fromUtf8, quote } from "../../../core/text/mod.ts";
import { type Destination, destinationOfSink } from "../../host/io.ts";
import { trustOf, type TrustOptions } from "../../people/recipients.ts";
import { openBook } from "../../store/everyone.ts";
import type { Keyring } from "../../store/keyring.ts";
import { type About, openStream } from "../files/open-stream.ts";
import type { OpenedMessage } from "../messages.ts";

/** Why a block stays closed, where the reader can do something about it. */
export interface Closed {
  readonly error: EbpError;
  /** It is sealed to a `passphrase`, or holds a `file` or folder and no text. */
  readonly needs?: "passphrase" | "file";
  /** Own identities that are locked. It may be for one of them. */
  readonly untried?: readonly string[];
}

export type OpenedBlock = OpenedMessage & {
  /** It holds a whole MIME message, and no text. */
  readonly isMail?: boolean;
  /** That message, unless it is withheld. */
  readonly message?: Uint8Array;
};

/** A small file of text counts as text only in the body: as an attachment it stays the file that it is. */
async function openContent(
  keyring: Keyring,
  block: string | Uint8Array,
  options: TrustOptions,
  passphrase: (failures: number) => Promise<string | undefined>,
): Promise<OpenedBlock> {
  const inBody = typeof block === "string";
  const notText = (): EbpError => new EbpError("wrong-kind", "this is neither text nor mail");
  const found = inBody ? detectInText(block) : await detect(sourceOfBytes(block), block.length);
  if (found.format !== "stream") throw notText();
  let [sink, isMail] = [collector(LIMITS.messageBytes, notText), false];
  function open({ kind }: About): Destination {
    isMail = kind === "mail";
    if (isMail) sink = collector(LIMITS.documentBytes, () => tooLarge("the mail", LIMITS.documentBytes));
    else if (kind === "folder" || !inBody) throw notText();
    return destinationOfSink(sink);
  }
  const [book, { source }] = [await openBook(keyring), found];
  const trust = await trustOf(book, options);
  const { format, hybrid, ...opened } = await openStream(book, source, source, trust, { passphrase, open });
  const facts = { quoted: false, skipped: 0, outside: "", trimmed: false, isMail };
  if (!opened.ok) return { ...opened, ...facts, sealed: { format, hybrid } };
  const { recipients, created } = opened.content;
  const text = isMail ? "" : attempt(() => fromUtf8(sink.bytes(), ""));
  if (text === undefined) throw notText();
  return {
    ...opened,
    ...facts,
    sealed: { format, hybrid, created },
    content: { text, recipients, attachmentIds: [] },
    message: isMail ? sink.bytes() : undefined,
  };
}

/** `block` is armor from the body, or an attachment. It throws "password-needed" only for an identity, never for a passphrase. */
export async function openSealedBlock(
  keyring: Keyring,
  block: string | Uint8Array,
  options: TrustOptions,
  passphrase?: string,
): Promise<OpenedBlock | Closed> {
  const untried = new Set<string>();
  let wantsPassphrase = false;
  const password: Keyring["password"] = async (request) => {
    const given = await keyring.password?.(request);
    if (given === undefined) untried.add(request.name);
    return given;
  };
  function ask(failures: number): Promise<string | undefined> {
    wantsPassphrase = true;
    return Promise.resolve(failures === 0 ? passphrase : undefined);
  }
  try {
    return await openContent({ ...keyring, password }, block, options, ask);
  } catch (error) {
    if (!(error instanceof EbpError)) throw error;
    const { code } = error;
    const asFile = "save it as a file, and choose that under Open in EBP";
    if (wantsPassphrase && code === "wrong-passphrase") return { error, needs: "passphrase" };
    if (wantsPassphrase && code === "password-needed") {
      const hint = `ask the sender for it by another way than mail, then ${asFile}`;
      return { error: new EbpError(code, "this is sealed to a passphrase", hint), needs: "passphrase" };
    }
    if (code === "wrong-kind") {
      return { error: new EbpError(code, "this holds a file or folder, not a text", asFile), needs: "file" };
    }
    if (code !== "not-for-your-key") throw error;
    const names = [...untried].map(quote).join(" or ");
    const [message, hint] = names
      ? [
        `it may be for ${names}, as sealed text does not say whom it is for`,
        "unlock that, and open it again",
      ]
      : ["none of your identities opens this", "ask the sender to seal it to your current identity"];
    return { error: new EbpError(code, message, hint), ...names && { untried: [...untried] } };
  }
}
