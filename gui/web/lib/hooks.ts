/** The two ways in which a component talks to the backend: it shows something, or it does something. */
import { useEffect, useRef, useState } from "preact/hooks";
import { EbpError, type ErrorInfo } from "../../../core/mod.ts";
import type { Endpoint } from "../../api/endpoint.ts";
import { call, type CallOptions } from "./client.ts";
import { revision } from "./status.ts";

export function errorInfo(error: unknown): ErrorInfo {
  if (error instanceof EbpError) return error;
  console.error(error);
  return { code: "internal", message: "the page met an unforeseen error", hint: "reload it and try again" };
}

export interface Query<T> {
  /** Stays while the same question is asked again. */
  readonly data?: T;
  readonly error?: ErrorInfo;
  reload(): void;
}

/** Asks now, and again when the input or the store changes. A late answer never replaces a newer one. */
export function useQuery<Input, Reply>(
  endpoint: Endpoint<Input, Reply>,
  input: NoInfer<Input>,
  options: Omit<CallOptions, "signal"> = {},
): Query<Reply> {
  const key = endpoint.path + JSON.stringify(input);
  const [answer, setAnswer] = useState<{ key: string; data?: Reply; error?: ErrorInfo }>();
  const [round, setRound] = useState(0);
  useEffect(() => {
    let wanted = true;
    call(endpoint, input, { quiet: true, ...options }).then(
      (data) => wanted && setAnswer({ key, data }),
      (error) => wanted && setAnswer({ key, error: errorInfo(error) }),
    );
    return () => void (wanted = false);
  }, [key, round, revision.value]);
  return { ...answer?.key === key && answer, reload: () => setRound((count) => count + 1) };
}

export interface Action {
  readonly busy: boolean;
  readonly error?: ErrorInfo;
  /** Does nothing while busy. It never throws: a failure becomes `error`, and a cancellation is no failure. */
  run(work: (signal: AbortSignal) => unknown): Promise<void>;
  cancel(): void;
  clear(): void;
}

export function useAction(): Action {
  const [state, setState] = useState<Pick<Action, "busy" | "error">>({ busy: false });
  const running = useRef<AbortController | undefined>(undefined);
  return {
    ...state,
    async run(work) {
      if (running.current) return;
      running.current = new AbortController();
      setState({ busy: true });
      try {
        await work(running.current.signal);
        setState({ busy: false });
      } catch (thrown) {
        const error = errorInfo(thrown);
        setState({ busy: false, error: error.code === "cancelled" ? undefined : error });
      } finally {
        running.current = undefined;
      }
    },
    cancel: () => running.current?.abort(),
    clear: () => setState(({ busy }) => ({ busy })),
  };
}
