/** An identity as QR codes that follow each other, for a phone to scan. */
import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { frames } from "../../api/in-person.ts";
import { Button, Checkbox, FingerprintLine, IconButton } from "../../ui/mod.ts";
import { Dialog, ErrorNote } from "../components/mod.ts";
import { useQuery } from "../lib/hooks.ts";
import { copyText } from "../lib/save.ts";
import { useOwn } from "./own.tsx";
import { QrCode } from "./qr.tsx";

/** Long enough for a camera to focus. */
const FRAME_MS = 900;

function Slides({ texts }: { texts: readonly string[] }): VNode {
  const [turn, setTurn] = useState(0);
  const [playing, setPlaying] = useState(() => !matchMedia("(prefers-reduced-motion: reduce)").matches);
  useEffect(() => {
    if (!playing) return;
    const timer = setInterval(() => setTurn((turn) => turn + 1), FRAME_MS);
    return () => clearInterval(timer);
  }, [playing]);
  const at = turn % texts.length;
  const step = (by: number): void => (setPlaying(false), setTurn(at + texts.length + by));
  const label = `Code ${at + 1} of ${texts.length}`;
  return (
    <div class="slides">
      <QrCode text={texts[at]} label={label} ecc="low" />
      <div class="row">
        <IconButton icon="back" label="Previous code" onClick={() => step(-1)} />
        <span class="hint">{label}</span>
        <IconButton icon="next" label="Next code" onClick={() => step(1)} />
        <Button small onClick={() => setPlaying(!playing)}>{playing ? "Pause" : "Play"}</Button>
      </div>
    </div>
  );
}

export function FramesDialog(): VNode {
  const { identity, profile, close } = useOwn();
  const [[details, setDetails], [hybrid, setHybrid]] = [useState(true), useState(true)];
  const { data, error, reload } = useQuery(frames, { identity, details });
  const texts = data && [...data.contact, ...hybrid && data.hybrid ? [data.hybrid] : []];
  return (
    <Dialog wide title="Show your identity in person" onClose={close}>
      <div class="frames">
        {texts ? <Slides texts={texts} /> : <div class="slides" />}
        <div class="stack">
          <p class="muted">
            They scan every code, in any order: with the reference’s phone app, or with any scanner whose text
            they then paste into EBP. Their screen should then show:
          </p>
          <FingerprintLine value={profile.fingerprint} />
          <Checkbox label="Include my name and address" value={details} onChange={setDetails} />
          {profile.hybrid && (
            <Checkbox
              label="Include my hybrid key"
              hint="One more code, with which EBP seals to you. Leave it out if their app objects to it."
              value={hybrid}
              onChange={setHybrid}
            />
          )}
          {profile.expires !== undefined && <p class="hint">The codes do not carry your expiry date.</p>}
          <ErrorNote error={error} onRetry={reload} />
          <div class="row end">
            <Button icon="copy" disabled={!texts} onClick={() => copyText(`${texts!.join("\n")}\n`)}>
              Copy as text
            </Button>
            <Button kind="primary" onClick={close}>Done</Button>
          </div>
        </div>
      </div>
    </Dialog>
  );
}
