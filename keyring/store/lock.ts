/** One change at a time. */
import type { Keyring } from "./keyring.ts";

/** Marks the keyring of {@link atomically}, and every copy of it. */
const TURN = Symbol("turn");
type InTurn = Keyring & { readonly [TURN]?: { open: boolean } };

/**
 * Makes a check and the changes that rest on it one step, with no other change in between. `steps` must read the
 * store anew, use only the keyring that it is given, one call at a time, and not wait for the network. That
 * keyring asks for no password, so unlock first. Nothing is undone if a later step fails. In a browser, all that the
 * steps write is one commit.
 */
export function atomically<T>(keyring: Keyring, steps: (keyring: Keyring) => Promise<T>): Promise<T> {
  return withLock(keyring, [], async () => {
    const turn = { open: true };
    const inTurn: InTurn = { ...keyring, password: undefined, [TURN]: turn };
    try {
      return await steps(inTurn);
    } finally {
      turn.open = false;
    }
  });
}

/** Runs `change` alone. It must not nest, ask the user, or wait for the network. */
export async function withLock<T>(
  keyring: Keyring,
  files: readonly string[],
  change: () => T | Promise<T>,
): Promise<T> {
  const onWait = (): void => keyring.working("Waiting for another EBP process");
  using store = (keyring as InTurn)[TURN]?.open ? undefined : await keyring.host.lockStore(onWait);
  using _files = await keyring.host.lockFiles(files);
  try {
    return await change();
  } finally {
    await store?.commit?.();
  }
}
