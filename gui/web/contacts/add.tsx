import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { EbpError } from "../../../core/mod.ts";
import { preview } from "../../api/messages.ts";
import { Busy, Choice, isFindable, LoneButton, useAction } from "../../ui/mod.ts";
import { Dialog, ErrorNote, PasteBox, Step } from "../components/mod.ts";
import { call } from "../lib/client.ts";
import { readDocument } from "../lib/input.ts";
import { arePictures } from "../scan/picture.ts";
import { startScan } from "../scan/request.ts";
import { Offer, type OfferProps } from "./offer.tsx";
import { Search } from "./search.tsx";

interface Props {
  /** A public identity to start from, as text or as a file, or pictures of its QR codes. */
  readonly given?: string | readonly File[];
  /** Whom to look up. */
  readonly query?: string;
  readonly onAdded?: OfferProps["onAdded"];
  readonly onClose: () => void;
}

export function AddContact({ given, query, onAdded, onClose }: Props): VNode {
  const [sought, setSought] = useState(query);
  const [way, setWay] = useState<"paste" | "search">(query ? "search" : "paste");
  const [typed, setTyped] = useState("");
  const [offer, setOffer] = useState<Pick<OfferProps, "identities" | "text" | "hashedAddress">>();
  const [starting, setStarting] = useState(!!given);
  const action = useAction();

  const scan = (pictures?: readonly File[]): void => (onClose(), startScan({ pictures, onAdded }));
  const look = (input: string | readonly File[]): Promise<void> =>
    action.run(async () => {
      if (typeof input !== "string" && await arePictures(input)) return scan(input);
      const text = typeof input === "string" ? input : await readDocument(input[0]);
      if (isFindable(text)) return (setSought(text), setTyped(""), setWay("search"));
      const { kind, identities } = await call(preview, { text });
      if (kind === "identities") return setOffer({ identities, text });
      throw kind === "backup"
        ? new EbpError(
          "wrong-kind",
          "this is a backup, with secret keys, and must not be shared",
          "ask its owner for their public identity",
        )
        : new EbpError("wrong-kind", "this is from EBP, but is not a public identity", "use Open for it");
    });
  useEffect(() => void (given && look(given).then(() => setStarting(false))), []);

  return (
    <Dialog wide title="Add a contact" onClose={onClose}>
      {offer && (
        <Step take>
          <Offer
            {...offer}
            onBack={given ? onClose : () => setOffer(undefined)}
            onAdded={(added) => (onClose(), onAdded?.(added))}
          />
        </Step>
      )}
      {!offer && starting && <Busy />}
      {!starting && (
        <div hidden={!!offer}>
          <Step take={!offer}>
            <Choice
              label="Where is their identity?"
              hideLabel
              value={way}
              onChange={(next) => (setWay(next), setSought(undefined), action.clear())}
              options={[["paste", "They sent it to me"], ["search", "Look them up"]]}
            />
            {way === "search"
              ? (
                <Search
                  first={sought}
                  onAdded={(added) => (onClose(), onAdded?.([added]))}
                  onPick={(picked, hashedAddress) => setOffer({ identities: [picked], hashedAddress })}
                />
              )
              : (
                <PasteBox
                  label="Their public identity"
                  placeholder="Paste it here, or choose the file. A fingerprint or pictures of their QR codes will do too."
                  submit="Continue"
                  busy={action.busy}
                  value={typed}
                  onChange={setTyped}
                  onText={look}
                  multiple
                  onFiles={look}
                >
                  <ErrorNote error={action.error} />
                </PasteBox>
              )}
            {way === "paste" && (
              <LoneButton kind="quiet" icon="camera" onClick={() => scan()}>
                They are here: scan their codes
              </LoneButton>
            )}
          </Step>
        </div>
      )}
    </Dialog>
  );
}
