/** Watching the rear camera for QR codes. No picture leaves the page. */
import { EbpError } from "../../../core/mod.ts";
import { cameraView, codesIn, TURNS } from "./decode.ts";

/** Between two looks. A frame is shown for many times as long. */
const REST_MS = 50;
const WISHES = { facingMode: "environment", width: { ideal: 1920 }, height: { ideal: 1080 } };
const PICTURES = "use pictures of the codes";

function cameraFault(error: unknown): EbpError {
  switch ((error as Error).name) {
    case "NotAllowedError":
    case "SecurityError":
      return new EbpError(
        "unauthorized",
        "EBP is not allowed to use the camera",
        `allow it in the browser's settings for this site, or ${PICTURES}`,
      );
    case "NotFoundError":
    case "OverconstrainedError":
      return new EbpError("not-found", "no camera was found", PICTURES);
    case "NotSupportedError":
    case "TypeError":
      return new EbpError("unsupported", "this browser gives EBP no camera", PICTURES);
    default:
      return new EbpError("busy", "the camera did not start", `close other apps that use it, or ${PICTURES}`);
  }
}

async function openCamera(): Promise<MediaStream> {
  try {
    return await navigator.mediaDevices.getUserMedia({ video: WISHES });
  } catch (error) {
    throw cameraFault(error);
  }
}

/** Shows the camera in `video` and hands on what it reads, until `signal` turns it off. */
export async function watchCamera(
  video: HTMLVideoElement,
  take: (codes: readonly string[]) => void,
  signal: AbortSignal,
): Promise<void> {
  const stream = await openCamera();
  const stop = (): void => stream.getTracks().forEach((track) => track.stop());
  if (signal.aborted) return stop();
  signal.addEventListener("abort", stop);
  try {
    video.srcObject = stream;
    // The turn that last worked is kept.
    for (let misses = 0; !signal.aborted; await new Promise((wake) => setTimeout(wake, REST_MS))) {
      if (!stream.active) throw new EbpError("io", "the camera has stopped", `try again, or ${PICTURES}`);
      if (video.readyState < video.HAVE_CURRENT_DATA) continue;
      const size = { width: video.videoWidth, height: video.videoHeight };
      const codes = await codesIn(video, size, cameraView(size, TURNS[misses % TURNS.length]));
      if (codes.length === 0) misses++;
      else if (!signal.aborted) take(codes);
    }
  } finally {
    stop();
  }
}
