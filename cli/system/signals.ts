/** Catching the signals that end a process, and then dying of them as if they had not been caught. */
import { libc } from "./libc.ts";

const LINUX = Deno.build.os === "linux";

/** Every signal that ends a process by default, except the faults, which no script can handle. */
const NUMBERS: Partial<Record<Deno.Signal, number>> = Deno.build.os === "windows"
  ? { SIGINT: 2, SIGBREAK: 21 }
  : {
    SIGHUP: 1,
    SIGINT: 2,
    SIGQUIT: 3,
    SIGTRAP: 5,
    SIGABRT: 6,
    SIGALRM: 14,
    SIGTERM: 15,
    SIGXCPU: 24,
    SIGXFSZ: 25,
    SIGVTALRM: 26,
    SIGPROF: 27,
    ...LINUX
      ? { SIGUSR1: 10, SIGUSR2: 12, SIGSTKFLT: 16, SIGIO: 29, SIGPWR: 30, SIGSYS: 31 }
      : { SIGSYS: 12, SIGUSR1: 30, SIGUSR2: 31 },
  };
const SIGPIPE = 13;
const SIGWINCH = 28;
const SIG_IGN = 1n;
const RLIMIT_CORE = 4;
const PR_SET_DUMPABLE = 4;
/** Long enough for a write that passed the limit on file sizes to fail with its own, better error. */
const SIZE_LIMIT_GRACE_MS = 500;

/** Room for a `struct sigaction`, which starts with the handler. All zeros is the default action. */
const newAction = (): BigUint64Array<ArrayBuffer> => new BigUint64Array(32);

const caught: Deno.Signal[] = [];
let ending = false;

/**
 * Of `signals`, those that this process was started to ignore, as SIGHUP is under `nohup`. They stay ignored, which
 * they otherwise would not: Deno's first listener, for any signal, takes over SIGHUP, SIGINT and SIGTERM as well.
 */
export function keepIgnored(signals: readonly Deno.Signal[]): Deno.Signal[] {
  const ignored = signals.map((signal) => ({ signal, action: newAction() }))
    .filter(({ signal, action }) =>
      libc()?.sigaction(NUMBERS[signal]!, null, action) === 0 && action[0] === SIG_IGN
    );
  for (const { signal } of ignored) Deno.addSignalListener(signal, () => {});
  for (const { signal, action } of ignored) libc()?.sigaction(NUMBERS[signal]!, action, null);
  return ignored.map(({ signal }) => signal);
}

/** `end` cleans up, and then calls {@link dieOf}. It returns only where the command is winding down by itself. */
export function catchSignals(end: (signal: Deno.Signal) => void): void {
  // A core file would hold keys and plaintext.
  libc()?.setrlimit(RLIMIT_CORE, new BigUint64Array(2));
  const signals = Object.keys(NUMBERS) as Deno.Signal[];
  const ignored = keepIgnored(signals);
  for (const signal of signals.filter((signal) => !ignored.includes(signal))) {
    const stop = (): void => {
      ending = true;
      end(signal);
    };
    const listener = signal === "SIGXFSZ" ? () => void setTimeout(stop, SIZE_LIMIT_GRACE_MS) : stop;
    Deno.addSignalListener(signal, listener);
    caught.push(signal);
  }
}

/**
 * Runs a call that may wait on another program for ever. No listener can run meanwhile, so signals get their default
 * action back: there must be nothing to clean up.
 */
export function blocking<T>(call: () => T): T {
  const c = ending ? undefined : libc();
  const saved = caught.filter((signal) => signal !== "SIGXFSZ").map((signal) => {
    const [number, action] = [NUMBERS[signal]!, newAction()];
    c?.sigaction(number, newAction(), action);
    return { number, action };
  });
  try {
    return call();
  } finally {
    for (const { number, action } of saved) c?.sigaction(number, action, null);
  }
}

/** The first `setTimeout` would load a module. */
const nextTurn = (): Promise<unknown> =>
  new Promise((done) => AbortSignal.timeout(0).addEventListener("abort", done));

/** Lets the listener run for a signal that came while this thread was busy. */
export async function pendingSignals(): Promise<void> {
  if (caught.length === 0) return;
  const { promise: heard, resolve } = Promise.withResolvers<void>();
  const c = libc();
  // Signals are passed on in order, so once a harmless one of our own is heard, all that came before it have been.
  if (c) Deno.addSignalListener("SIGWINCH", resolve), c.raise(SIGWINCH);
  // Failing that, one turn of the event loop notices a signal and the next runs its listener, at 2 ms each.
  await Promise.race([heard, nextTurn().then(nextTurn)]);
  if (c) Deno.removeSignalListener("SIGWINCH", resolve);
}

/** A shell ends its loop only if the command died of the signal; no exit code has that effect. */
export function dieOf(signal: Deno.Signal): never {
  const number = signal === "SIGPIPE" ? SIGPIPE : NUMBERS[signal]!;
  const c = libc();
  if (c) {
    // A crash reporter takes a core whatever its limit.
    c.prctl?.(PR_SET_DUMPABLE, 0n);
    c.sigaction(number, newAction(), null);
    c.raise(number);
  }
  Deno.exit(128 + number);
}
