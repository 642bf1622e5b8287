/** The fingerprint, and handing out the public identity. */
import type { ComponentChildren, VNode } from "preact";
import { useState } from "preact/hooks";
import { KEM, SIGNING } from "../../../core/crypto/mod.ts";
import { exportPublic } from "../../api/identities.ts";
import { Button, Checkbox, Fingerprint, saveFile } from "../../ui/mod.ts";
import { Card, Dialog, ErrorNote, ShareOut } from "../components/mod.ts";
import { useQuery } from "../lib/hooks.ts";
import { copyText } from "../lib/save.ts";
import { canShare } from "../lib/share.ts";
import { FramesDialog } from "./frames.tsx";
import { useOwn } from "./own.tsx";
import { QrCode } from "./qr.tsx";

/** `text` is absent while it is on its way. */
export function HandOver({ name, text }: { name: string; text?: string }): VNode {
  return (
    <div class="row end">
      <Button icon="copy" disabled={!text} onClick={() => copyText(text!)}>Copy as text</Button>
      <Button
        kind={canShare() ? "plain" : "primary"}
        icon="download"
        disabled={!text}
        onClick={() => saveFile(name, text!)}
      >
        Save as a file
      </Button>
      <ShareOut primary name={name} text={text} />
    </div>
  );
}

export function ShareDialog({ identity, onClose }: { identity: string; onClose: () => void }): VNode {
  const [details, setDetails] = useState(true);
  const query = useQuery(exportPublic, { identity, details });
  return (
    <Dialog title="Share your public identity" onClose={onClose}>
      <p class="muted">
        It holds no secret, so send it any way you like. Whoever adds it as a contact can encrypt to you and
        check your signatures.
      </p>
      <Checkbox
        label="Include my details"
        hint="Such as your name and e-mail address."
        value={details}
        onChange={setDetails}
      />
      <ErrorNote error={query.error} onRetry={query.reload} />
      <HandOver name={`${identity}.public.json`} text={query.data} />
    </Dialog>
  );
}

export function ShareButton(
  { primary, children }: { primary?: boolean; children: ComponentChildren },
): VNode {
  const { show } = useOwn();
  return (
    <Button kind={primary ? "primary" : "plain"} icon="send" onClick={() => show(<OwnShareDialog />)}>
      {children}
    </Button>
  );
}

function OwnShareDialog(): VNode {
  const { identity, close } = useOwn();
  return <ShareDialog identity={identity} onClose={close} />;
}

export function FingerprintCard(): VNode {
  const { profile: { fingerprint, signingKeyType, hybrid, hdPath, status }, show } = useOwn();
  return (
    <Card>
      <div class="own-print">
        <div class="stack">
          <div>
            <h2>Fingerprint</h2>
            <p class="muted">
              Others compare it with you, in person or on a call, to be sure that the identity they hold is
              yours.
            </p>
          </div>
          <Fingerprint value={fingerprint} />
          <div class="row">
            <ShareButton primary={status === "active"}>Share…</ShareButton>
            {/* Frames hold only keys, and would pass a revoked or expired identity off as good. */}
            {status === "active" && (
              <Button icon="eye" onClick={() => show(<FramesDialog />)}>Show in person…</Button>
            )}
            <Button icon="copy" onClick={() => copyText(fingerprint)}>Copy fingerprint</Button>
          </div>
        </div>
        <QrCode text={fingerprint} label="The fingerprint as a QR code" />
      </div>
      <p class="hint">
        Signs with {SIGNING[signingKeyType].label}, encrypts with {KEM.label}
        {hybrid && " and X25519"}. {hdPath && (
          <>
            Derived from recovery words at <code>{hdPath}</code>.
          </>
        )}
      </p>
    </Card>
  );
}
