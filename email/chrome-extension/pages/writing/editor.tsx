/** The editor, over a site's compose window or by itself. */
import type { ComponentChildren, VNode } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { EbpError } from "../../../../core/mod.ts";
import { tooLarge } from "../../../../core/base/mod.ts";
import { MAX_FILE_BYTES, type Replies, type Sealing } from "../../../../gui/api/mod.ts";
import {
  Banner,
  Busy,
  Button,
  Checkbox,
  Choice,
  FileButton,
  IconButton,
  listed,
  phrase,
  saveFile,
  sentence,
} from "../../../../gui/ui/mod.ts";
import { call } from "../../backend.ts";
import { isSealed } from "../../blocks.ts";
import { dropDraft, saveDraft } from "../../storage.ts";
import { openWindow } from "../../windows.ts";
import { unlockedFor, useQuery, useRequest } from "../backend-hooks.ts";
import { Header, Problem } from "../shell.tsx";
import { isFramed, isInPlainView, type Link } from "../site-link.ts";
import { isSettled, readersIn, Recipients, type Row, rowsFor } from "./recipients.tsx";
import { Result } from "./result.tsx";
import { sealOf, type Start, startOf } from "./start.ts";
import { warningsFor, whyNotSealed } from "./warnings.ts";

/** Gmail clips a message at about 102 KB, whoever sent it. The rest is a margin for markup. */
const CLIPPED_ABOVE = 80_000;
const MODES = [["both", "Sign and encrypt"], ["encrypt", "Encrypt only"], ["sign", "Sign only"]] as const;

type Written = Pick<Start, "text" | "mode" | "earlierReaders">;

interface Loaded {
  readonly start: Start;
  readonly self: NonNullable<Replies["status"]["identity"]>;
  readonly matched: Row[];
}

interface Props {
  /** Absent in the window for writing by copy and paste. */
  readonly link?: Link<"editor">;
  readonly id: string;
}

async function leave(link?: Link<"editor">): Promise<void> {
  // A frame is gone before it can be answered.
  if (isFramed) await link?.ask({ do: "close" });
  else close();
}

async function moveToWindow(link: Link<"editor">, wasHidden = false): Promise<void> {
  await openWindow("editor", { tabId: link.tabId, wasHidden, ticket: await link.ask({ do: "detach" }) });
  await leave(link);
}

/** The site shows this, so it says only what the block itself gives away. */
function outcomeOf(armor: string, { hybrid }: Loaded["self"]): string {
  if (isSealed(armor)) return "Sealed";
  return `Encrypted, not sealed: ${
    hybrid === undefined ? "the EBP app is too old" : "a hybrid key is missing"
  }`;
}

function Sheet(
  { link, about, children }: Pick<Props, "link"> & { about?: ComponentChildren; children: ComponentChildren },
): VNode {
  return (
    <main class="sheet">
      <Header title="Write with EBP">
        <span class="grow hint">{about}</span>
        {isFramed && (
          <IconButton
            icon="window"
            label="Continue in a window"
            onClick={() => moveToWindow(link!)}
          />
        )}
        {isFramed && <IconButton icon="close" label="Close, and keep the text" onClick={() => leave(link)} />}
      </Header>
      {children}
    </main>
  );
}

function Form(
  { link, id, start, self, matched }: Props & Loaded,
): VNode {
  const [site, identity] = [link?.given, self.name];
  const [{ text, mode, earlierReaders }, setDraft] = useState<Written>(start);
  const [rows, setRows] = useState(matched);
  const [withQuote, setWithQuote] = useState(!site?.answersEncrypted);
  const [stray, setStray] = useState(start.stray);
  /** The recipients can change afterwards, and a saved file's do not. */
  const [saved, setSaved] = useState<{ name: string; whom: string; notice?: string }[]>([]);
  /** The protected text, where it has not gone straight into the site. */
  const [written, setWritten] = useState<Replies["write"]>();
  const [action, field] = [useRequest(), useRef<HTMLTextAreaElement>(null)];
  useLayoutEffect(() => field.current?.focus(), []);

  const readers = readersIn(rows);
  const sealing: Sealing = {
    identity,
    mode,
    recipients: mode === "sign" ? [] : readers.map((each) => each.fingerprint),
    // An app that cannot seal refuses the member.
    ...self.hybrid !== undefined && { seal: true },
  };
  const unsealed = mode === "sign" ? undefined : whyNotSealed(readers, self);
  const hindrance = mode === "sign"
    ? ""
    : !rows.every(isSettled)
    ? "Choose a contact for each recipient, or leave them out."
    : mode === "encrypt" && readers.length > 1 && unsealed
    ? "A message for several people must be signed, unless it is sealed."
    : "";
  const whom = listed(readers.filter(({ own }) => !own).map(({ name }) => name)) || "yourself";
  const verb = mode === "sign" ? "Sign" : "Encrypt";
  const taken = site?.text ?? "";

  function edit(change: Partial<Written>): void {
    const draft = { text, mode, earlierReaders, ...change };
    setDraft(draft);
    // A text that is too long to keep is reported when it is to be protected.
    if (draft.text) saveDraft({ id, taken, ...draft }).catch(() => {});
    else dropDraft(id);
  }

  /** Where the page may be hiding the editor, the user confirms again in a window. */
  async function ifSeen(work: () => Promise<void>): Promise<void> {
    if (text) await saveDraft({ id, taken, text, mode, earlierReaders });
    await (isInPlainView(link) ? work() : moveToWindow(link!, true));
  }
  const confirmed = (work: () => Promise<void>): Promise<void> => action.run(() => hindrance || ifSeen(work));

  async function insert(inserted: string, isNote = false): Promise<void> {
    const outcome = isNote || mode === "sign" ? undefined : outcomeOf(inserted, self);
    const fault = await link!.ask({ do: "insert", text: inserted, chips: site!.chips, outcome });
    if (fault !== null) {
      throw new EbpError(
        "conflict",
        fault ?? `${site!.site} is no longer open`,
        "do not send it as it is. Your text is still here",
      );
    }
    if (isNote || mode === "encrypt") {
      await saveDraft({
        id,
        taken: isNote ? inserted : "",
        text,
        mode,
        earlierReaders,
        sealedAs: sealOf(inserted),
      });
    } else await dropDraft(id);
    await leave(link);
  }

  const protect = (): unknown =>
    text.trim() && confirmed(async () => {
      const quoted = withQuote && site?.quote ? `\n\n${site.quote.replace(/^/gm, "> ")}` : "";
      const reply = await unlockedFor(() => call("write", { ...sealing, text: text + quoted }));
      // A key can be withdrawn while the editor is open, and then the user has not been told.
      const isSurprise = reply.notice && !unsealed;
      if (!link || reply.body.length > CLIPPED_ABOVE || isSurprise) return setWritten(reply);
      await insert(reply.body).catch((error) => (setWritten(reply), Promise.reject(error)));
    });

  const encryptFiles = (files: File[]): Promise<void> =>
    confirmed(async () => {
      for (const [index, file] of files.entries()) {
        if (file.size > MAX_FILE_BYTES) throw tooLarge("the file", MAX_FILE_BYTES, "use Files in EBP for it");
        const plain = { name: file.name, data: new Uint8Array(await file.arrayBuffer()).toBase64() };
        const { data, notice } = await unlockedFor(() => call("write-file", { ...sealing, ...plain }));
        // The real name is inside, where the site cannot see it.
        const name = `attachment-${saved.length + index + 1}.ebp`;
        saveFile(name, Uint8Array.fromBase64(data));
        setSaved((before) => [...before, { name, whom, notice }]);
      }
    });

  const about = phrase`as ${identity}`;
  if (written) {
    const { body, notice } = written;
    return (
      <Sheet link={link} about={about}>
        <Result
          body={body}
          notice={notice}
          site={site?.site}
          isLong={body.length > CLIPPED_ABOVE}
          action={action}
          insert={insert}
          onCopied={() => link || dropDraft(id)}
          onBack={() => action.run(() => (edit({}), setWritten(undefined)))}
        />
      </Sheet>
    );
  }
  const warnings = warningsFor(mode, readers, { ...start, earlierReaders }, !unsealed, site);
  const serious = warnings.filter(({ isSerious }) => isSerious);
  const discard = (): unknown => dropDraft(stray!.id).then(() => setStray(undefined));
  function restore(): void {
    // The choice of protection stays: "Sign only" must not come in with an old text and expose the new one.
    edit({ text: [stray!.text, text].filter(Boolean).join("\n\n"), earlierReaders: stray!.earlierReaders });
    discard();
  }
  return (
    <Sheet link={link} about={about}>
      <fieldset class="scroll stack snug" disabled={action.busy}>
        {link?.wasHidden && (
          <Banner tone="info">
            The editor was not in full view in {site!.site}, so check it here and confirm again.
          </Banner>
        )}
        <Choice
          label="Protection"
          hideLabel
          options={MODES}
          value={mode}
          onChange={(mode) => edit({ mode })}
        />
        {mode !== "sign" && (
          <Recipients rows={rows} canAdd={!site?.chips.length} ifSeen={ifSeen} onChange={setRows} />
        )}
        {stray && (
          <Banner
            tone="info"
            actions={
              <>
                <Button small onClick={restore}>Restore</Button>
                <Button small kind="quiet" onClick={discard}>Discard</Button>
              </>
            }
          >
            You have unsent text from{" "}
            {new Date(stray.savedAt).toLocaleTimeString([], { timeStyle: "short" })}.
          </Banner>
        )}
        <textarea
          class="message"
          aria-label="Your message"
          placeholder={site ? `Write here, where ${site.site} cannot see it.` : "Write your message."}
          // Enhanced spell checking sends text to the browser's maker.
          spellcheck={false}
          // Chromium would write the text to its session file.
          autocomplete="off"
          dir="auto"
          ref={field}
          value={text}
          onInput={(event) => edit({ text: event.currentTarget.value })}
          onKeyDown={({ key, ctrlKey, metaKey }) => key === "Enter" && (ctrlKey || metaKey) && protect()}
        />
        {site?.quote && (
          <div class="quote">
            <Checkbox label="Include the quoted message" value={withQuote} onChange={setWithQuote} />
            {withQuote && <blockquote class="lines hint" tabindex={0}>{site.quote}</blockquote>}
          </div>
        )}
        <p class="hint">
          {hindrance || warnings.filter(({ isSerious }) => !isSerious).map(({ text }) => text).join(" ")}
        </p>
      </fieldset>
      <div class="pinned stack tight">
        <Problem error={action.error} />
        {serious.length > 0 && (
          <Banner tone="warn">{serious.map(({ text }) => <p key={text}>{text}</p>)}</Banner>
        )}
        {unsealed && !saved.at(-1)?.notice && <Banner tone="info">{unsealed}</Banner>}
        {saved.length > 0 && (
          <Banner tone="info">
            {[...Map.groupBy(saved, (file) => file.whom)].map(([whom, files]) => (
              <p key={whom}>
                Saved {listed(files.map(({ name }) => name))}, encrypted for {whom}. Attach that to the mail.
              </p>
            ))}
            {[...new Set(saved.flatMap(({ notice }) => notice ?? []))].map((notice) => (
              <p key={notice}>{sentence(notice)}</p>
            ))}
          </Banner>
        )}
      </div>
      <footer class="bar">
        {mode !== "sign" && (
          <FileButton
            kind="quiet"
            icon="paperclip"
            label="Files to encrypt"
            multiple
            disabled={!!hindrance || action.busy}
            onFiles={encryptFiles}
          >
            Encrypt files…
          </FileButton>
        )}
        <span class="grow" />
        <Button
          kind="primary"
          icon="lock"
          busy={action.busy}
          disabled={!!hindrance || !text.trim()}
          onClick={protect}
        >
          <span class="clipped">
            {action.busy ? `${verb}ing…` : mode === "sign" || hindrance ? verb : `${verb} for ${whom}`}
          </span>
        </Button>
      </footer>
    </Sheet>
  );
}

export function Editor({ link, id }: Props): VNode {
  /** Once the form is up it stays, whatever happens to the backend. */
  const loaded = useRef<Loaded | undefined>(undefined);
  const { data, error, reload } = useQuery(async () => {
    if (loaded.current) return loaded.current;
    const { identity } = await call("status", {});
    if (!identity) throw new EbpError("not-found", "you have no identity yet", "create one in EBP first");
    const [start, matched] = await Promise.all([startOf(id, link?.given), rowsFor(link?.given.chips ?? [])]);
    return loaded.current ??= { start, matched, self: identity };
  });
  useLayoutEffect(() => {
    addEventListener("keydown", ({ key, isComposing }) => key === "Escape" && !isComposing && leave(link));
  }, []);
  if (data) return <Form link={link} id={id} {...data} />;
  return (
    <Sheet link={link}>
      <div class="scroll">
        {error ? <Problem error={error} onRetry={reload} /> : <Busy />}
      </div>
    </Sheet>
  );
}
