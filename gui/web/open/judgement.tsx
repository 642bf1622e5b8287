/** A verdict, with what can be done about it. */
import type { ComponentChildren, VNode } from "preact";
import { useState } from "preact/hooks";
import { type Allow, ANY_SIGNER, type Judged } from "../../api/messages.ts";
import { AddressBadge, Button, Text } from "../../ui/mod.ts";
import { VerdictBanner } from "../components/mod.ts";
import { AddContact } from "../contacts/add.tsx";
import { plainWords } from "../lib/words.ts";
import { mayNameSender, SenderButton, SenderMatch } from "./sender.tsx";

export interface Choices {
  /** The fingerprint that the user gave for the signer. */
  readonly sender?: string;
  readonly onSender?: (fingerprint: string) => void;
  readonly onAllow?: (allow: Allow) => void;
  /** The signer has been made a contact. */
  readonly onAdded?: () => void;
}

interface Props extends Choices {
  readonly judged: Judged;
  /** The words on the button that releases withheld content. */
  readonly anyway?: string;
  readonly children?: ComponentChildren;
}

export function Judgement({ judged, anyway, sender, onSender, onAllow, onAdded, children }: Props): VNode {
  const { verdict, withheld, addresses, stranger } = judged;
  const [adding, setAdding] = useState<{ given?: string }>();
  const lacksKey = verdict.status === "unknown-signer" && !verdict.signer;
  const mayName = onSender && mayNameSender(judged);
  const mayAllow = onAllow && ANY_SIGNER.some((code) => code === withheld?.code);
  return (
    <>
      <VerdictBanner verdict={verdict}>
        {verdict.status === "good" && addresses?.map((each) => (
          <p key={each.address}>
            <Text>{each.address}</Text> <AddressBadge {...each} />
          </p>
        ))}
        {verdict.status === "good" && addresses?.length === 0 && <p>No e-mail address is known for them.</p>}
        <SenderMatch {...{ verdict, sender }} />
        {lacksKey && (
          <p>
            It does not carry its signer’s key, and a fingerprint alone cannot check it. Ask the sender for
            their public identity, and add that.
          </p>
        )}
        {withheld && withheld.code !== "bad-signature" && !stranger && !lacksKey && (
          <p>{plainWords(withheld.hint)}</p>
        )}
        {children}
        {(stranger || mayAllow || mayName || lacksKey) && (
          <div class="row">
            {mayName && <SenderButton {...{ withheld, onSender }} />}
            {lacksKey && <Button small icon="plus" onClick={() => setAdding({})}>Add their identity…</Button>}
            {stranger && (
              <Button small icon="plus" onClick={() => setAdding({ given: stranger })}>
                Add as a contact…
              </Button>
            )}
            {mayAllow && <Button small onClick={() => onAllow(ANY_SIGNER)}>{anyway}</Button>}
          </div>
        )}
      </VerdictBanner>
      {adding && <AddContact {...adding} onAdded={onAdded} onClose={() => setAdding(undefined)} />}
    </>
  );
}
