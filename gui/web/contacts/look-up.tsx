/** Looking someone up and accepting them, wherever the page does that. */
import type { VNode } from "preact";
import { useEffect } from "preact/hooks";
import { addFound, type Finding, findPerson, type Found } from "../../api/find.ts";
import { Busy, FoundPeople, lacksEnsNode, phrase, useAction, useAnswer } from "../../ui/mod.ts";
import { ErrorNote } from "../components/mod.ts";
import { call } from "../lib/client.ts";
import { edition } from "../lib/edition.ts";
import { notify } from "../lib/notices.ts";
import { storeChanged } from "../lib/status.ts";
import { loadBook } from "./book.ts";

interface Props {
  /** It is looked up once, when this appears: the sources learn of each look-up. */
  readonly who: string;
  readonly accept: (found: Found) => string | undefined;
  /** They are a contact by now, or were the user all along. */
  readonly onAccepted: (person: { name: string; fingerprint: string }) => void;
  readonly onNobody?: (finding: Finding) => void;
}

export function LookUp({ who, accept, onAccepted, onNobody }: Props): VNode {
  const { data: finding, error, reload } = useAnswer(() => call(findPerson, { who }), [], who);
  const action = useAction();
  useEffect(() => void (finding?.found.length === 0 && onNobody?.(finding)), [finding]);
  if (!finding) {
    return error ? <ErrorNote error={error} onRetry={reload} /> : <Busy>{phrase`Looking up ${who}…`}</Busy>;
  }

  async function add(found: Found): Promise<void> {
    const { fingerprint, held, name = "" } = found;
    if (held === "own") return onAccepted({ name, fingerprint });
    const added = await call(addFound, { who, fingerprint });
    await storeChanged();
    await loadBook();
    notify(held ? "Contact updated." : "Added to your contacts.");
    onAccepted(added);
  }

  return (
    <>
      <FoundPeople
        {...{ finding, accept }}
        busy={action.busy}
        onAccept={(found) => action.run(() => add(found))}
      >
        <p>
          {finding.kind === "fingerprint" &&
            "A fingerprint holds no keys, so they have to come from a key server. "}
          {lacksEnsNode(finding) ? "Set one in Settings, or ask" : "Ask"}{" "}
          them to send you their public identity{finding.kind === "address" &&
            edition.kind === "desktop" &&
            ", or invite them from Mail"}.
        </p>
      </FoundPeople>
      <ErrorNote error={action.error} />
    </>
  );
}
