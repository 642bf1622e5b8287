/** What the whole page knows about the store, kept fresh by asking. */
import { computed, signal } from "@preact/signals";
import { EbpError, type ErrorInfo } from "../../../core/mod.ts";
import { getStatus, type Status } from "../../api/session.ts";
import { askToUnlock, call, connection } from "./client.ts";
import { edition } from "./edition.ts";

const POLL_MS = 2000;

/** Set before any section is shown. */
export const status = signal<Status>(undefined!);
/** Why the store cannot be read. */
export const storeError = signal<ErrorInfo | undefined>(undefined);
export const currentIdentity = computed(() =>
  status.value?.identities.find(({ name }) => name === status.value.current)
);
/** Changes with each lock. Whatever shows decrypted content must drop it then. */
export const locks = computed(() => status.value?.locks);

const changes = signal(0);
/** Changes when the store may have, whether through this page or another program. */
export const revision = computed(() => `${status.value?.stamp}/${changes.value}`);

let touched = false;
let [asked, shown] = [0, 0];

/** Afterwards `status` is no older than this call, even if a later call is still under way. */
export async function refreshStatus(): Promise<void> {
  const [active, turn] = [touched, ++asked];
  touched = false;
  try {
    const fresh = await call(getStatus, { active });
    if (turn < shown) return;
    shown = turn;
    if (JSON.stringify(fresh) !== JSON.stringify(status.peek())) status.value = fresh;
    storeError.value = undefined;
  } catch (error) {
    if (!(error instanceof EbpError)) throw error;
    if (error.code === "unavailable") connection.value = "lost";
    else if (error.code !== "unauthorized") storeError.value = error;
  }
}

/** Call this after changing the store, so that every query is asked again. */
export async function storeChanged(): Promise<void> {
  await refreshStatus();
  changes.value++;
}

/** Asks for the current identity's password now, ahead of work that would be costly to repeat. */
export async function ensureUnlocked(): Promise<void> {
  await refreshStatus();
  const identity = currentIdentity.peek();
  if (identity && !identity.unlocked) await askToUnlock(identity.name);
}

export function watchStatus(): void {
  async function poll(): Promise<void> {
    if (connection.peek() !== "in") await edition.reconnect?.();
    if (connection.peek() === "in") await refreshStatus();
  }
  for (const type of ["pointerdown", "keydown", "wheel"]) {
    addEventListener(type, () => touched = true, { capture: true, passive: true });
  }
  addEventListener("focus", poll);
  setInterval(poll, POLL_MS);
}
