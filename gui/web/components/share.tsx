import type { VNode } from "preact";
import { useRef } from "preact/hooks";
import { Button, errorInfo, useAction } from "../../ui/mod.ts";
import { notify } from "../lib/notices.ts";
import { canShare, share } from "../lib/share.ts";
import { plainWords } from "../lib/words.ts";

interface Props {
  /** Of the file, before its `.txt`. */
  readonly name: string;
  /** Absent while it is on its way. A function is asked at the first tap, and once. */
  readonly text?: string | (() => Promise<string>);
  /** A short one goes into the other app's text box, instead of being attached. */
  readonly message?: boolean;
  readonly primary?: boolean;
  readonly onHanded?: () => void;
}

/** Nothing where the browser cannot share. */
export function ShareOut({ name, text, message, primary, onHanded }: Props): VNode | null {
  const [action, fetched] = [useAction(), useRef<string | undefined>(undefined)];
  if (!canShare(message)) return null;
  async function run(): Promise<void> {
    try {
      const content = typeof text === "function" ? fetched.current ??= await text() : text!;
      const outcome = await share(name, content, message);
      if (outcome === "handed") onHanded?.();
      if (outcome === "late") notify("It is ready. Press Share again.");
      if (outcome === "refused") {
        notify("The browser did not share it. Save it, and attach the file.", "warn");
      }
    } catch (thrown) {
      const { message, hint } = errorInfo(thrown);
      notify(`${plainWords(message)} ${plainWords(hint)}`, "warn");
    }
  }
  return (
    <Button
      kind={primary ? "primary" : "plain"}
      icon="share"
      busy={action.busy}
      disabled={text === undefined}
      onClick={() => action.run(run)}
    >
      Share
    </Button>
  );
}
