/** The emergency certificate, as a file and on paper. It is made on each click, and the page keeps no copy. */
import { render, type VNode } from "preact";
import { emergency } from "../../api/identities.ts";
import { Button, FingerprintLine, saveFile, Strong, useAction } from "../../ui/mod.ts";
import { ErrorNote } from "../components/mod.ts";
import { call } from "../lib/client.ts";
import { dateText } from "../lib/words.ts";
import { QrCode } from "./qr.tsx";

/** Fits a version 25 code, whose squares are about half a millimetre wide at three codes to a row. */
const PIECE = /.{1,1450}/g;

function Sheet({ identity, text }: { identity: string; text: string }): VNode {
  const { fingerprint, certificate, createdAt }: Record<string, string> = JSON.parse(text);
  // A QR code packs capitals and digits more tightly.
  const pieces = certificate.toUpperCase().match(PIECE)!;
  return (
    <>
      <h1>EBP emergency certificate</h1>
      <p>
        For the identity <Strong>{identity}</Strong>, made on {dateText(Date.parse(createdAt))}.
      </p>
      <FingerprintLine value={fingerprint} />
      <p>
        <strong>Keep this somewhere safe.</strong>{" "}
        Whoever holds it can revoke this identity for good, with no password. It cannot decrypt or sign
        anything.
      </p>
      <p>
        To use it, scan the {pieces.length}{" "}
        codes and paste their texts, in order, into one file. In EBP, choose Identities, Safety, Revoke, or
        run{" "}
        <code>ebp revoke --certificate FILE --push</code>. The text after the codes is the same certificate.
      </p>
      <ol>
        {pieces.map((piece, index) => (
          <li key={index}>
            <QrCode text={piece} label={`Part ${index + 1}`} />
            {index + 1} of {pieces.length}
          </li>
        ))}
      </ol>
      <pre>{certificate}</pre>
    </>
  );
}

function printSheet(identity: string, text: string): void {
  document.querySelector(".own-sheet")?.remove();
  const sheet = document.body.appendChild(
    Object.assign(document.createElement("div"), { className: "own-sheet" }),
  );
  render(<Sheet identity={identity} text={text} />, sheet);
  addEventListener("afterprint", () => sheet.remove(), { once: true });
  print();
}

export function EmergencyButtons({ identity }: { identity: string }): VNode {
  const [saving, printing] = [useAction(), useAction()];
  const keep = (how: (text: string) => void) => async (): Promise<void> => {
    how(await call(emergency, { identity }));
  };
  return (
    <>
      <div class="row">
        <Button
          icon="download"
          busy={saving.busy}
          onClick={() => saving.run(keep((text) => saveFile(`${identity}.emergency.json`, text)))}
        >
          Save the certificate
        </Button>
        <Button
          icon="print"
          busy={printing.busy}
          onClick={() => printing.run(keep((text) => printSheet(identity, text)))}
        >
          Print it
        </Button>
      </div>
      <ErrorNote error={saving.error ?? printing.error} />
    </>
  );
}

export const EMERGENCY_PURPOSE =
  "If you lose your password or this device, it lets you tell everyone to stop using this identity. Anyone who has it can do that, so keep it elsewhere: on a USB stick, or on paper.";
