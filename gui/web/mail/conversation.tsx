/** The other messages of the open one's conversation, from every folder, newest first. */
import type { VNode } from "preact";
import type { FolderView } from "../../../email/client/mod.ts";
import type { MessageRef } from "../../../email/client/shapes/mod.ts";
import { Text } from "../../ui/mod.ts";
import { shortName, timeText } from "../letter/words.ts";
import { indexOf, linkTo, useMail } from "./state.ts";
import { getConversation } from "../../api/mailbox.ts";

export function Conversation(
  { at: ref, folders }: { at: MessageRef; folders: readonly FolderView[] },
): VNode | null {
  const { data = [] } = useMail(getConversation, { ref }, indexOf(ref.account)?.revision);
  if (data.length < 2) return null;
  return (
    <nav class="mail-conversation" aria-label="Conversation">
      <h3 class="hint">{data.length} messages in this conversation</h3>
      <ol>
        {data.toReversed().map((each) => (
          <li key={`${each.uid}/${each.folder}`} class={each.seen ? undefined : "unread"}>
            <a
              href={linkTo(ref.account, each)}
              aria-current={each.uid === ref.uid && each.folder === ref.folder ? "true" : undefined}
            >
              <span class="mail-who">
                <Text>{shortName(each.from)}</Text>
              </span>
              <span class="mail-where">
                <Text>
                  {folders.find(({ path }) =>
                    path === each.folder
                  )?.name ?? each.folder}
                </Text>
              </span>
              <span class="mail-when">{timeText(each.date, "long")}</span>
            </a>
          </li>
        ))}
      </ol>
    </nav>
  );
}
