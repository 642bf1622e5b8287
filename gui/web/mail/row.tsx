/** One message in a list. */
import type { ComponentChildren, VNode } from "preact";
import { printable } from "../../../core/text/mod.ts";
import type { FolderView, Hit } from "../../../email/client/mod.ts";
import { Badge, Icon, type IconName, Text } from "../../ui/mod.ts";
import { shortName, subjectText, timeText } from "../letter/words.ts";
import { linkTo } from "./state.ts";

interface Props {
  readonly account: string;
  readonly message: Hit;
  readonly folder?: FolderView;
  readonly showFolder: boolean;
  readonly isOpen: boolean;
  readonly isTicked: boolean;
  /** It is an earlier message of the conversation above it. */
  readonly isEarlier: boolean;
  readonly isOffline: boolean;
  readonly onTick: (ticked: boolean) => void;
  readonly onFlag: () => void;
  readonly children?: ComponentChildren;
}

const mark = (icon: IconName, words: string): VNode => (
  <>
    <Icon name={icon} />
    <span class="unseen">{words}</span>
  </>
);

export function Row({ account, message, folder, onTick, onFlag, children, ...is }: Props): VNode {
  const { from, to, date, seen, flagged, answered, hasFiles, looksEbp, unreadable, kept } = message;
  const subject = unreadable ? "The server cannot return this message" : subjectText(message.subject);
  const who = folder?.role === "sent" || folder?.role === "drafts"
    ? `To: ${to.map(shortName).join(", ") || "hidden recipients"}`
    : shortName(from);
  return (
    <li class={[!seen && "unread", is.isEarlier && "earlier"].filter(Boolean).join(" ") || undefined}>
      <label class="mail-tick">
        <input
          type="checkbox"
          aria-label={`Select ${printable(subject)}`}
          checked={is.isTicked}
          onChange={({ currentTarget }) => onTick(currentTarget.checked)}
        />
      </label>
      <a href={linkTo(account, message)} aria-current={is.isOpen ? "true" : undefined}>
        {!seen && <span class="unseen">Unread.</span>}
        <span class="mail-who">
          <Text>{who}</Text>
        </span>
        <span class="mail-when">{timeText(date, "short")}</span>
        <span class="mail-what">
          {unreadable && <Icon name="alert" />}
          {answered && mark("reply", "Answered.")}
          <Text>{subject}</Text>
          {hasFiles && mark("paperclip", "With attachments.")}
          {looksEbp && <Badge>EBP</Badge>}
          {is.isOffline && kept && <Badge tone="good">Saved</Badge>}
          {is.showFolder && (
            <span class="mail-where">
              <Text>{folder?.name ?? message.folder}</Text>
            </span>
          )}
        </span>
      </a>
      <button
        type="button"
        class="mail-flag"
        aria-label="Flag"
        title="Flag"
        aria-pressed={flagged}
        onClick={onFlag}
      >
        <Icon name="flag" />
      </button>
      {children}
    </li>
  );
}
