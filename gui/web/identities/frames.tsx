/** An identity as QR codes that follow each other, for a phone to scan. */
import type { VNode } from "preact";
import { useEffect, useLayoutEffect, useRef, useState } from "preact/hooks";
import { profile as getProfile } from "../../api/identities.ts";
import { frames } from "../../api/in-person.ts";
import { Button, Checkbox, FingerprintLine } from "../../ui/mod.ts";
import { Dialog, ErrorNote } from "../components/mod.ts";
import { useQuery } from "../lib/hooks.ts";
import { copyText } from "../lib/save.ts";
import { startScan } from "../scan/request.ts";
import { useOwn } from "./own.tsx";
import { QrCode } from "./qr.tsx";

/** Long enough for a camera to focus. */
const FRAME_MS = 900;

/** A screen dims while it is held out untouched. The browser drops the lock whenever the page is hidden. */
function useWakeLock(): void {
  useEffect(() => {
    let lock: Promise<WakeLockSentinel | void> | undefined;
    const release = (): void => void lock?.then((held) => held?.release());
    function hold(): void {
      release();
      if (!document.hidden) lock = navigator.wakeLock?.request("screen").catch(() => {});
    }
    hold();
    document.addEventListener("visibilitychange", hold);
    return () => (document.removeEventListener("visibilitychange", hold), release());
  }, []);
}

function Slides({ texts }: { texts: readonly string[] }): VNode {
  const [turn, setTurn] = useState(0);
  const [playing, setPlaying] = useState(() => !matchMedia("(prefers-reduced-motion: reduce)").matches);
  const [[room, setRoom], screen] = [useState<number>(), useRef<HTMLDivElement>(null)];
  useWakeLock();
  useLayoutEffect(() => {
    const observer = new ResizeObserver(([{ contentRect }]) => setRoom(contentRect.width));
    observer.observe(screen.current!);
    return () => observer.disconnect();
  }, []);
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
      <div class="slide" ref={screen}>
        {!!room && <QrCode text={texts[at]} label={label} ecc="low" room={room} />}
      </div>
      <div class="row">
        <Button icon="back" label="Previous code" onClick={() => step(-1)} />
        <span class="hint">{label}</span>
        <Button icon="next" label="Next code" onClick={() => step(1)} />
        <Button onClick={() => setPlaying(!playing)}>{playing ? "Pause" : "Play"}</Button>
      </div>
    </div>
  );
}

interface Props {
  readonly identity: string;
  /** Offers to scan the other person's codes next. */
  readonly goesFirst?: boolean;
  readonly onClose: () => void;
}

export function ShowFrames({ identity, goesFirst, onClose }: Props): VNode {
  const [[details, setDetails], [hybrid, setHybrid]] = [useState(true), useState(true)];
  const profile = useQuery(getProfile, { identity }).data;
  const { data, error, reload } = useQuery(frames, { identity, details });
  const texts = data && [...data.contact, ...hybrid && data.hybrid ? [data.hybrid] : []];
  return (
    <Dialog wide title="Show in person" onClose={onClose}>
      <div class="frames">
        {texts ? <Slides texts={texts} /> : <div class="slides" />}
        <div class="stack">
          <p class="muted">
            They press Scan codes under Contacts, or use the reference’s phone app. Their screen should then
            show:
          </p>
          {profile && <FingerprintLine value={profile.fingerprint} />}
          <Checkbox label="Include my name and address" value={details} onChange={setDetails} />
          {profile?.hybrid && (
            <Checkbox
              label="Include my hybrid key"
              hint="One more code, with which EBP seals to you. Leave it out if their app objects to it."
              value={hybrid}
              onChange={setHybrid}
            />
          )}
          {profile?.expires !== undefined && <p class="hint">The codes do not carry your expiry date.</p>}
          <ErrorNote error={error} onRetry={reload} />
          <div class="row end">
            <Button icon="copy" disabled={!texts} onClick={() => copyText(`${texts!.join("\n")}\n`)}>
              Copy as text
            </Button>
            {goesFirst && (
              <Button icon="camera" onClick={() => (onClose(), startScan({ hasShown: true }))}>
                Scan theirs
              </Button>
            )}
            <Button kind="primary" onClick={onClose}>Done</Button>
          </div>
        </div>
      </div>
    </Dialog>
  );
}

export function FramesDialog(): VNode {
  const { identity, close } = useOwn();
  return <ShowFrames goesFirst identity={identity} onClose={close} />;
}
