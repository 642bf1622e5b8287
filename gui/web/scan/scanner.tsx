/** Collecting someone's QR frames, from the camera or from pictures. */
import type { VNode } from "preact";
import { useEffect, useLayoutEffect, useRef, useState } from "preact/hooks";
import { type ErrorInfo, isFingerprint } from "../../../core/mod.ts";
import { FrameCollector, type FrameProgress } from "../../../core/frames/mod.ts";
import { Banner, Busy, Button, errorInfo, FileButton, LoneButton } from "../../ui/mod.ts";
import { DropArea, ErrorNote } from "../components/mod.ts";
import { plainWords } from "../lib/words.ts";
import { watchCamera } from "./camera.ts";
import { readPictures } from "./picture.ts";
import type { ScanRequest } from "./request.ts";

interface CameraProps {
  readonly onCodes: (codes: readonly string[]) => void;
  readonly onFault: (error: ErrorInfo) => void;
}

/** The camera is on only while this is shown, in a page that is shown. */
function Camera({ onCodes, onFault }: CameraProps): VNode {
  const video = useRef<HTMLVideoElement>(null);
  useLayoutEffect(() => {
    let control: AbortController | undefined;
    function follow(): void {
      control?.abort();
      if (document.hidden) return;
      const { signal } = control = new AbortController();
      watchCamera(video.current!, onCodes, signal).catch((error) =>
        signal.aborted || onFault(errorInfo(error))
      );
    }
    follow();
    document.addEventListener("visibilitychange", follow);
    return () => (document.removeEventListener("visibilitychange", follow), control?.abort());
  }, []);
  return (
    <video
      ref={video}
      class="viewfinder"
      autoplay
      muted
      playsInline
      aria-label="What the camera sees"
    />
  );
}

function Progress({ seen, state, mixed }: FrameProgress): VNode {
  const missing = seen.flatMap((has, at) => has ? [] : at + 1);
  return (
    <>
      <div class="scan-places" aria-hidden="true">
        {seen.map((has, at) => <span key={at} class={has ? "seen" : undefined}>{at + 1}</span>)}
      </div>
      <p>
        <strong>{seen.length - missing.length} of {seen.length}</strong> codes read.{" "}
        {state === "partial" && <span class="muted">Missing: {missing.join(", ")}.</span>}
        {state === "usable" && (
          <span class="muted">The last has their hybrid key, which not everyone shows.</span>
        )}
      </p>
      {mixed && <p class="hint">Codes of more than one identity were seen. EBP keeps them apart.</p>}
    </>
  );
}

interface Props extends Pick<ScanRequest, "pictures" | "codes"> {
  /** Given the frames of everyone who is whole. With `mixed`, there were others' too. */
  readonly onFrames: (text: string, mixed: boolean) => void;
  readonly onLookUp: (fingerprint: string) => void;
}

export function Scanner({ pictures, codes, onFrames, onLookUp }: Props): VNode {
  const [[frames], [closing]] = [useState(() => new FrameCollector()), useState(() => new AbortController())];
  const [filming, setFilming] = useState(!pictures);
  const [progress, setProgress] = useState<FrameProgress>();
  /** The last code that was no frame. */
  const [stray, setStray] = useState<ErrorInfo | { fingerprint: string }>();
  const [[error, setError], [reading, setReading]] = [useState<ErrorInfo>(), useState(0)];

  const finish = (): void => (closing.abort(), onFrames(frames.text, frames.progress!.mixed));
  const finishIfDone = (): void => void (frames.progress?.state === "done" && finish());

  function take(texts: readonly string[], live = false): void {
    const strays = texts.flatMap((text) => {
      try {
        frames.add(text, live);
        return [];
      } catch (error) {
        return isFingerprint(text) ? { fingerprint: text } : errorInfo(error);
      }
    });
    setStray(strays.length === texts.length ? strays[0] : undefined);
    setProgress(frames.progress);
  }

  async function read(files: readonly File[]): Promise<void> {
    setError(undefined);
    setFilming(false);
    setReading((count) => count + 1);
    await readPictures(files, take, closing.signal).catch((error) => setError(errorInfo(error)));
    setReading((count) => count - 1);
    if (!closing.signal.aborted) finishIfDone();
  }

  useEffect(() => {
    function onPaste({ clipboardData }: ClipboardEvent): void {
      if (clipboardData?.files.length) read([...clipboardData.files]);
    }
    if (codes) take(codes);
    if (pictures) read(pictures);
    document.addEventListener("paste", onPaste);
    return () => (document.removeEventListener("paste", onPaste), closing.abort());
  }, []);

  return (
    <DropArea onFiles={read}>
      <div class="stack">
        {filming && (
          <Camera
            onCodes={(texts) => (take(texts, true), finishIfDone())}
            onFault={(fault) => (setError(fault), setFilming(false))}
          />
        )}
        <div class="stack tight" role="status">
          {progress ? <Progress {...progress} /> : (
            <p class="muted">
              {frames.hasAny
                ? "Their last code is read. The others are still missing."
                : `Ask them to press Show in person, under Identities. Then ${
                  filming ? "fill the square with their code, and hold still" : "give a picture of each code"
                }.`}
            </p>
          )}
        </div>
        {reading > 0 && <Busy>Reading the pictures…</Busy>}
        {stray && "fingerprint" in stray && (
          <Banner tone="info" title="That code is a fingerprint, without its keys">
            <p>The keys are under Show in person, or perhaps on a key server.</p>
            <LoneButton
              small
              icon="search"
              onClick={() =>
                onLookUp(stray.fingerprint)}
            >
              Look it up
            </LoneButton>
          </Banner>
        )}
        {stray && "code" in stray && (
          <Banner tone="warn" title={plainWords(stray.message)}>
            {stray.hint && <p>{plainWords(stray.hint)}</p>}
          </Banner>
        )}
        <ErrorNote error={error} />
        <div class="row">
          {progress?.state === "usable" && <Button kind="primary" onClick={finish}>Go on without it</Button>}
          {!filming && (
            <Button icon="camera" onClick={() => (setError(undefined), setFilming(true))}>
              Use the camera
            </Button>
          )}
          <FileButton multiple label="Pictures" accept="image/*" icon="upload" onFiles={read}>
            Choose pictures…
          </FileButton>
        </div>
      </div>
    </DropArea>
  );
}
