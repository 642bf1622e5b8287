/** Talking to a host other than the key server, within a time limit. */
import { EbpError } from "../../../core/mod.ts";
import type { Keyring } from "../../store/keyring.ts";
import { whyUnreachable } from "../http.ts";
import { cancelled } from "../patience.ts";

/** For all of one look-up: the name, the redirects and the body. Someone is waiting at a recipient field. */
export const LOOK_UP_SECONDS = 10;

/** How an error speaks of the other side. */
interface Peer {
  readonly name: string;
  /** For {@link whyUnreachable}. */
  readonly closed: string;
}

/** Whatever `work` is waiting for, this ends in time. */
export async function withinTime<T>(
  { errand }: Keyring,
  { name: peer, closed }: Peer,
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  if (errand?.signal?.aborted) throw cancelled();
  const [control, ended] = [new AbortController(), Promise.withResolvers<never>()];
  const late = `${peer} did not answer within ${LOOK_UP_SECONDS} seconds`;
  const timer = setTimeout(
    () => ended.reject(new EbpError("unavailable", late, "try again later")),
    LOOK_UP_SECONDS * 1000,
  );
  const stop = (): void => ended.reject(cancelled());
  errand?.signal?.addEventListener("abort", stop);
  try {
    return await Promise.race([work(control.signal), ended.promise]);
  } catch (error) {
    if (error instanceof EbpError) throw error;
    const message = `cannot reach ${peer}: ${whyUnreachable(error, closed)}`;
    throw new EbpError("unavailable", message, "check the spelling and your connection");
  } finally {
    clearTimeout(timer);
    errand?.signal?.removeEventListener("abort", stop);
    control.abort();
  }
}
