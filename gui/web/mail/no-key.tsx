/** Besides inviting, the ways on for a recipient without a key: a passphrase, or a contact who has the address. */
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { EbpError } from "../../../core/mod.ts";
import { searchKey } from "../../../core/identity/mod.ts";
import { type Draft, isAddress, type SendOptions } from "../../../email/client/shapes/mod.ts";
import {
  Button,
  FingerprintLine,
  PasswordField,
  type Person,
  RecipientPicker,
  Select,
  Strong,
} from "../../ui/mod.ts";
import { FormDialog } from "../components/mod.ts";
import { useBook } from "../contacts/book.ts";
import { StrengthHint } from "../identities/strength.tsx";
import { call } from "../lib/client.ts";
import { storeChanged } from "../lib/status.ts";
import { everyone, type Keys } from "./recipients.tsx";
import { confirmSender } from "../../api/saved-mail.ts";

interface Props {
  readonly draft: Draft;
  readonly keys: Keys;
  /** Someone is still being looked up, or a file attached. */
  readonly disabled: boolean;
  readonly lookAgain: () => void;
  readonly send: (options: SendOptions) => Promise<unknown>;
}

export function NoKeyChoices({ draft, keys, disabled, lookAgain, send }: Props): VNode {
  const [dialog, setDialog] = useState<"passphrase" | "contact">();
  const all = everyone(draft).map(({ address }) => address);
  const lacking = all.filter((address) => keys.get(address)?.problem && isAddress(address));
  const hasContacts = !!useBook().data?.contacts.length;
  const onClose = (): void => setDialog(undefined);
  return (
    <div class="row mail-choices">
      {all.every(isAddress) && (
        <Button small disabled={disabled} onClick={() => setDialog("passphrase")}>Use a passphrase…</Button>
      )}
      {hasContacts && lacking.length > 0 && (
        <Button small onClick={() => setDialog("contact")}>Choose a contact…</Button>
      )}
      <Button small onClick={lookAgain}>Look again</Button>
      {dialog === "passphrase" && (
        <PassphraseDialog
          addresses={all.filter((address) => !keys.get(address)?.key?.sealed)}
          hasOthers={all.some((address) => keys.get(address)?.key?.sealed)}
          {...{ send, onClose }}
        />
      )}
      {dialog === "contact" && lacking.length > 0 && <ContactDialog addresses={lacking} onClose={onClose} />}
    </div>
  );
}

interface DialogProps {
  readonly addresses: string[];
  readonly onClose: () => void;
}

function PassphraseDialog(
  { addresses, hasOthers, send, onClose }: DialogProps & Pick<Props, "send"> & { hasOthers: boolean },
): VNode {
  const [[text, setText], [repeated, setRepeated]] = [useState(""), useState("")];
  async function submit(): Promise<void> {
    if (text !== repeated) {
      throw new EbpError("invalid-argument", "the two passphrases differ", "type them again");
    }
    await send({ passphrase: { text, for: addresses } });
  }
  return (
    <FormDialog title="Seal it with a passphrase" submit="Send sealed" onSubmit={submit} onClose={onClose}>
      <p>
        Tell it to <Strong>{addresses.join(", ")}</Strong>{" "}
        in person or by phone, and never by mail. They need EBP to open the message.
        {hasOthers && " The other recipients need no passphrase."}
      </p>
      <PasswordField label="Passphrase" isNew required autofocus value={text} onChange={setText} />
      <PasswordField label="Passphrase again" isNew required value={repeated} onChange={setRepeated} />
      <p class="hint">
        <StrengthHint kind="passphrase" secret={text} reminder="EBP does not keep it." />
      </p>
    </FormDialog>
  );
}

function ContactDialog({ addresses, onClose }: DialogProps): VNode {
  const [[wanted, setAddress], [chosen, setChosen]] = [useState(addresses[0]), useState<Person>()];
  const address = addresses.includes(wanted) ? wanted : addresses[0];
  const contacts = useBook().data?.contacts ?? [];
  const find = (text: string): Person[] =>
    contacts.filter(({ name, words, fingerprint }) =>
      [searchKey(name), words, fingerprint].some((each) => each.includes(searchKey(text)))
    );
  return (
    <FormDialog
      title="Whose address is this?"
      submit="Confirm"
      disabled={!chosen}
      onClose={onClose}
      onSubmit={() => call(confirmSender, { fingerprint: chosen!.fingerprint, address }).then(storeChanged)}
    >
      {addresses.length > 1 && (
        <Select
          label="Address"
          value={address}
          options={addresses.map((each) => [each, each])}
          onChange={setAddress}
        />
      )}
      <RecipientPicker
        label="Contact"
        chips={chosen ? [{ label: chosen.name, onRemove: () => setChosen(undefined) }] : []}
        find={find}
        onPick={setChosen}
      />
      <div class="stack tight mail-chosen">
        <p>
          From now on, mail to <Strong>{address}</Strong> is encrypted to this contact.
        </p>
        {chosen && <FingerprintLine value={chosen.fingerprint} />}
      </div>
    </FormDialog>
  );
}
