/** What the parts of the Mail section share. */
import { computed, signal } from "@preact/signals";
import { useEffect, useRef } from "preact/hooks";
import { printable } from "../../../core/text/mod.ts";
import type { FolderView, Hit, IndexStatus } from "../../../email/client/mod.ts";
import type { Endpoint } from "../../api/endpoint.ts";
import { getPulse, type Pulse } from "../../api/mail.ts";
import type { Query } from "../../ui/mod.ts";
import { call } from "../lib/client.ts";
import { useQuery } from "../lib/hooks.ts";
import { href } from "../lib/router.ts";

export const pulse = signal<Pulse>({ revision: 0, offline: {}, outbox: [] });
const changes = signal(0);
const revision = computed(() => `${pulse.value.revision}/${changes.value}`);

export async function takePulse(): Promise<void> {
  // The shell reports a backend that has gone.
  const fresh = await call(getPulse, {}, { unlock: false }).catch(() => pulse.peek());
  if (JSON.stringify(fresh) !== JSON.stringify(pulse.peek())) pulse.value = fresh;
}

/** Call this after changing mail, so that every list is asked for again. */
export function mailChanged(): void {
  changes.value++;
  void takePulse();
}

/** A query that follows the mail, and also `sign`. It never asks for a password by itself. */
export function useMail<Input, Reply>(
  endpoint: Endpoint<Input, Reply>,
  input: NoInfer<Input>,
  sign: string | number = 0,
): Query<Reply> {
  const query = useQuery(endpoint, input, { unlock: false });
  const now = `${revision.value}/${sign}`;
  const seen = useRef(now);
  useEffect(() => {
    if (seen.current !== now) query.reload();
    seen.current = now;
  }, [now]);
  return query;
}

export const indexOf = (account: string): IndexStatus | undefined => pulse.value.index?.[account];

export const linkTo = (account: string, { folder, validity, uid }: Hit): string =>
  href("mail", "box", account, folder, validity, String(uid));

/** Tells apart folders of one name. */
export const folderLabel = ({ path, name, role }: FolderView): string => printable(role ? name : path);
