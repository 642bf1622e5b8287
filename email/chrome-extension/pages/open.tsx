/** Opening pasted or selected text, a saved mail or a `message.ebp`. It needs nothing of any site. */
import type { VNode } from "preact";
import { useEffect, useMemo, useState } from "preact/hooks";
import { EbpError } from "../../../core/mod.ts";
import { tooLarge } from "../../../core/base/mod.ts";
import { DETECT_BYTES, isStream } from "../../../core/stream/mod.ts";
import { decodeDocument, findBlocks, isMail, toBase64, toUtf8 } from "../../../core/text/mod.ts";
import { MAX_MAIL_BYTES, SEALED_FILE } from "../../../gui/api/mod.ts";
import { Banner, FileButton, TextArea } from "../../../gui/ui/mod.ts";
import { payloadIn, SIGNATURE_FILE } from "../blocks.ts";
import type { SiteBlock } from "../messages.ts";
import { takeOver } from "../storage.ts";
import { useRequest } from "./backend-hooks.ts";
import { BlockReading, Quoted } from "./reading.tsx";
import { Header, Problem, show } from "./shell.tsx";

const MAX_BLOCKS = 12;

function split(
  text: string,
): { blocks: Pick<SiteBlock, "armor" | "quoted">[]; outside: string; error?: EbpError } {
  try {
    const found = text.trim() ? findBlocks(text) : [];
    const blocks = found.map(({ body, quoted, cutOff }) => ({
      armor: `-----BEGIN EBP MESSAGE-----\n${body}${cutOff ? "" : "\n-----END EBP MESSAGE-----"}`,
      quoted,
    }));
    const gaps = [...found, undefined].map((each, index) => text.slice(found[index - 1]?.end, each?.start));
    return { blocks, outside: gaps.filter((gap) => /[^\s>]/.test(gap)).join("\n").trim() };
  } catch (error) {
    if (error instanceof EbpError) return { blocks: [], outside: "", error };
    throw error;
  }
}

type Handed = Partial<SiteBlock> & { readonly addsSigner?: boolean };

function OneBlock(
  { block, firstText, addsSigner }: { block: SiteBlock; firstText: string; addsSigner?: boolean },
): VNode {
  const [asked, setAsked] = useState(!block.quoted || !!addsSigner);
  const [signedText, setSignedText] = useState(firstText);
  const isDetached = useMemo(() => payloadIn(block.armor)?.type === "ebp-signature", [block.armor]);
  if (!asked) return <Quoted onOpen={() => setAsked(true)} />;
  if (!isDetached) return <BlockReading block={block} addsSigner={addsSigner} />;
  return (
    <>
      <TextArea
        label="This is a signature alone. Paste the text that it signs"
        rows={4}
        value={signedText}
        onChange={setSignedText}
      />
      {signedText && <BlockReading block={{ ...block, outside: "" }} signedText={signedText} />}
    </>
  );
}

function Open({ handed }: { handed?: Handed }): VNode {
  const [text, setText] = useState(handed?.armor ?? "");
  const [from, setFrom] = useState(handed?.from ?? "");
  /** What was in the field when a file replaced it: the text of a mail whose signature is attached. */
  const [earlier, setEarlier] = useState(handed?.outside ?? "");
  const [chosen, setChosen] = useState<string>();
  // A mail's whole source may be pasted too.
  const mail = useMemo(() => chosen ?? (isMail(toUtf8(text)) ? toBase64(toUtf8(text)) : undefined), [
    chosen,
    text,
  ]);
  const { blocks, outside, error } = useMemo(() => split(mail ? "" : text), [mail, text]);
  const loading = useRequest();
  const load = ([file]: File[]): unknown =>
    loading.run(async () => {
      setChosen(undefined);
      if (file.size > MAX_MAIL_BYTES) throw tooLarge("the file", MAX_MAIL_BYTES, "use Open in EBP for it");
      const bytes = new Uint8Array(await file.arrayBuffer());
      if (isStream(bytes.subarray(0, DETECT_BYTES)) || isMail(bytes)) {
        setText("");
        return setChosen(toBase64(bytes));
      }
      const content = decodeDocument(bytes);
      if (content.includes("\0")) {
        throw new EbpError("wrong-kind", "this is not a text", "use Open in EBP for files");
      }
      if (text.trim() && blocks.length === 0) setEarlier(text);
      setText(content);
    });
  useEffect(() => {
    document.ondragover = document.ondrop = (event) => {
      if (!event.dataTransfer?.types.includes("Files")) return;
      event.preventDefault();
      if (event.type === "drop" && event.dataTransfer.files.length > 0) load([...event.dataTransfer.files]);
    };
  });
  // A block that was quoted in its mail stays so, though its quote marks were markup.
  const wasQuoted = !!handed?.quoted && text === handed.armor;
  return (
    <main class="window stack">
      <Header title="Open with EBP" />
      {handed?.attached === "mail" && !mail && !text && (
        <Banner tone="info" title="Drop the attached message here">
          Download {SEALED_FILE} from the mail, and drop that file on this window.
        </Banner>
      )}
      {handed?.outside !== undefined && !handed.armor && !handed.attached && !mail && !text && (
        <Banner tone="info" title="Choose the attached signature">
          Download {SIGNATURE_FILE} from the mail, and choose that file below.
        </Banner>
      )}
      <TextArea
        label="A message or signature"
        mono
        autofocus
        rows={mail || blocks.length > 0 || handed?.outside !== undefined ? 2 : 8}
        placeholder={`Paste it here, from -----BEGIN EBP MESSAGE----- to the end. Or drop ${SEALED_FILE} or a saved mail`}
        value={text}
        onChange={(typed) => (setChosen(undefined), setText(typed))}
      />
      <div class="row nowrap">
        <input
          autocomplete="off"
          aria-label="The sender’s address"
          placeholder="The sender’s address, to compare with the signer"
          value={from}
          onInput={(event) => setFrom(event.currentTarget.value.trim())}
        />
        <FileButton label="File" onFiles={load}>Choose a file…</FileButton>
      </div>
      <Problem error={loading.error ?? error} />
      {mail && (
        <BlockReading
          key={mail}
          file={mail}
          block={{ armor: "", quoted: false, from: from || undefined, outside: "" }}
        />
      )}
      {blocks.slice(0, MAX_BLOCKS).map(({ armor, quoted }) => (
        <OneBlock
          key={armor}
          block={{ armor, quoted: quoted || wasQuoted, from: from || undefined, outside }}
          firstText={earlier || outside}
          addsSigner={handed?.addsSigner && text === handed.armor}
        />
      ))}
      {blocks.length > MAX_BLOCKS && (
        <p class="hint">{blocks.length - MAX_BLOCKS} more blocks are not shown.</p>
      )}
    </main>
  );
}

takeOver<Handed>(location.hash.slice(1)).then((handed) => show(<Open handed={handed} />));
