/** The last look at someone before they become a contact. */
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { printable } from "../../../core/text/mod.ts";
import type { Candidate, Preview } from "../../../keyring/mod.ts";
import {
  Badge,
  Banner,
  Button,
  Checkbox,
  FingerprintLine,
  Form,
  StandingBadge,
  Strong,
  TextField,
  useAction,
  Who,
} from "../../ui/mod.ts";
import { ErrorNote } from "../components/mod.ts";
import { call } from "../lib/client.ts";
import { notify } from "../lib/notices.ts";
import { storeChanged } from "../lib/status.ts";
import { countText } from "../lib/words.ts";
import { loadBook } from "./book.ts";
import { Details } from "./person.tsx";
import { checkFingerprint } from "../../api/in-person.ts";
import * as api from "../../api/contacts.ts";

function Look({ identity }: { identity: Preview }): VNode {
  const { fingerprint, status, details, held, scanned } = identity;
  return (
    <div class="offered stack tight">
      {(held || status !== "active") && (
        <p class="row">
          {held && <Who {...identity} />}
          {held && <Badge>{held === "own" ? "You" : "In your contacts"}</Badge>}
          <StandingBadge status={status} />
        </p>
      )}
      <Details details={details} />
      {scanned && !held && (scanned.name || scanned.address) && (
        <p>
          The codes say{" "}
          <Strong>{[scanned.name, scanned.address].filter(Boolean).join(", ")}</Strong>, which nothing signs.
        </p>
      )}
      <FingerprintLine value={fingerprint} />
      {scanned?.hybrid && held !== "own" && (
        <p class="hint">
          They include a hybrid key, and EBP keeps the first one for good. Go on only if you scanned it
          yourself.
        </p>
      )}
    </div>
  );
}

export interface OfferProps {
  readonly identities: readonly Candidate[];
  /** The text that holds them. Without it, the one identity is fetched from the key server. */
  readonly text?: string;
  /** The address by whose hash the server found it. */
  readonly hashedAddress?: string;
  /** The caller says that it has worked. */
  readonly quiet?: boolean;
  readonly onBack?: () => void;
  readonly onAdded: (contacts: readonly { name: string; fingerprint: string }[]) => void;
}

export function Offer({ identities, text, hashedAddress, quiet, onBack, onAdded }: OfferProps): VNode {
  const action = useAction();
  const [typed, setTyped] = useState<string>();
  const fresh = identities.filter(({ held }) => !held);
  const single = identities.length === 1 && fresh.length === 1;
  const name = typed ?? identities[0].suggestedName;
  const scanned = identities.length === 1 ? identities[0].scanned : undefined;
  const [[inPerson, setInPerson], [isTheirs, setTheirs]] = [useState(false), useState(false)];
  const back = onBack && <Button onClick={onBack}>Back</Button>;

  async function add(): Promise<void> {
    const named = single ? name.trim() : undefined;
    const added = text === undefined
      ? [await call(api.fetchContact, { who: identities[0].fingerprint, name: named, hashedAddress })]
      : (await call(api.importText, { text, name: named })).filter((each) => each.kind === "contact");
    for (const { name, fingerprint, outcome } of single ? [] : added) {
      const to = identities.find((each) => each.fingerprint === fingerprint)?.suggestedName;
      // One whose name cannot be used keeps the start of its fingerprint as a name.
      if (to && to !== name && outcome === "added") await call(api.rename, { name, to }).catch(() => {});
    }
    if (inPerson) {
      await call(checkFingerprint, { name: added[0].name, fingerprint: identities[0].fingerprint });
    }
    if (inPerson && isTheirs) {
      await call(api.confirmAddress, { name: added[0].name, address: scanned!.address! });
    }
    await storeChanged();
    await loadBook();
    if (!quiet) notify(fresh.length > 0 ? "Added to your contacts." : "Contact updated.");
    onAdded(added);
  }

  if (identities.every(({ held }) => held === "own")) {
    return (
      <div class="stack">
        <Banner tone="info" title="This is your own public identity">
          <p>Give it to other people, so that they can write to you.</p>
        </Banner>
        <Look identity={identities[0]} />
        {back && <div class="row">{back}</div>}
      </div>
    );
  }
  return (
    <Form onSubmit={() => action.run(add)}>
      {identities.map((each) => <Look key={each.fingerprint} identity={each} />)}
      {fresh.length > 0 && (
        <p class="muted">
          Anyone can put any name on an identity. To be sure, compare the fingerprint with its owner, in
          person or by phone.
        </p>
      )}
      {single && (
        <TextField
          label="Name in your contacts"
          hint="Whatever they sign is shown under this name."
          required
          value={name}
          onChange={setTyped}
        />
      )}
      {scanned && (
        <Checkbox
          label="I scanned these from their own screen"
          hint="This marks the fingerprint as checked."
          value={inPerson}
          onChange={setInPerson}
        />
      )}
      {inPerson && scanned?.address && (
        <Checkbox
          label={`I know that ${printable(scanned.address)} is their address`}
          value={isTheirs}
          onChange={setTheirs}
        />
      )}
      <ErrorNote error={action.error} />
      <div class="row">
        <Button submit kind="primary" busy={action.busy}>
          {fresh.length === 0
            ? "Update contact"
            : single
            ? "Add to contacts"
            : `Add ${countText(fresh.length, "contact")}`}
        </Button>
        {back}
      </div>
    </Form>
  );
}
