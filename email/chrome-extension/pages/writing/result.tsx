/** The protected text, where it does not go straight into the site. */
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { type Action, Banner, Button, saveFile, sentence } from "../../../../gui/ui/mod.ts";
import { Problem } from "../shell.tsx";

const FILE_NAME = "message.ebp.txt";
const NOTE = `This message is in the attached file ${FILE_NAME}. Open that with EBP.`;

interface Props {
  readonly body: string;
  /** Why it is not sealed. */
  readonly notice?: string;
  readonly site?: string;
  readonly isLong: boolean;
  readonly action: Action;
  insert(text: string, isNote?: boolean): Promise<void>;
  onCopied(): void;
  onBack(): void;
}

export function Result({ body, notice, site, isLong, action, insert, onCopied, onBack }: Props): VNode {
  const [isCopied, setCopied] = useState(false);
  function copy(): void {
    document.querySelector("textarea")!.select();
    // The clipboard API is closed to a frame in another site's page.
    if (!document.execCommand("copy")) return;
    setCopied(true);
    onCopied();
  }
  function save(): void {
    saveFile(FILE_NAME, `${body}\n`);
    if (site) action.run(() => insert(NOTE, true));
  }
  return (
    <>
      <div class="scroll stack snug">
        <Problem error={action.error} />
        {isLong && (
          <Banner tone="warn" title={`At ${Math.round(body.length / 1000)} KB, Gmail may clip this message`}>
            Whoever reads it there would have to choose “View entire message” first. Save it as a file and
            attach that instead.
          </Banner>
        )}
        {!isLong && !action.error && (
          <Banner tone="good" title="Ready to send">Copy this, and paste it into your mail.</Banner>
        )}
        {notice && <Banner tone="info">{sentence(notice)}</Banner>}
        <textarea
          class="message mono"
          aria-label="The protected message"
          autocomplete="off"
          readonly
          value={body}
        />
      </div>
      <footer class="bar">
        <Button kind="quiet" onClick={onBack}>Back</Button>
        <span class="grow" />
        {site && (
          <Button busy={action.busy} onClick={() => action.run(() => insert(body))}>
            {action.error ? "Try again" : "Insert anyway"}
          </Button>
        )}
        <Button kind={isLong ? "primary" : "plain"} onClick={save}>Save as a file</Button>
        <Button kind={isLong ? "plain" : "primary"} onClick={copy}>{isCopied ? "Copied" : "Copy"}</Button>
      </footer>
    </>
  );
}
