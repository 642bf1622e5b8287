/** What the cards and dialogs of one identity's page share. */
import { type ComponentChildren, createContext, type VNode } from "preact";
import { useContext, useState } from "preact/hooks";
import type { OwnProfile } from "../../api/identities.ts";
import { Checkbox } from "../../ui/mod.ts";
import { FormDialog, type FormDialogProps } from "../components/mod.ts";
import { notify } from "../lib/notices.ts";
import { status, storeChanged } from "../lib/status.ts";
import type { ServerView } from "./asking.ts";

export interface Own extends Omit<ServerView, "proposals"> {
  /** Its name in the store. */
  readonly identity: string;
  readonly profile: OwnProfile;
  /** Opens a dialog, in place of any that is open. It outlives the row whose button opened it. */
  show(dialog: VNode): void;
  close(): void;
}

export const OwnContext = createContext<Own>(undefined!);
export const useOwn = (): Own => useContext(OwnContext);

interface Push {
  readonly push: boolean;
  readonly field: ComponentChildren;
}

/**
 * Whether a change also goes to the key server. It is not offered for an identity that is not there, as it would
 * publish it. While the server has not answered, only an `urgent` change is sent by default.
 */
export function usePush(urgent = false): Push {
  const [chosen, setChosen] = useState<boolean>();
  const { presence: { data }, profile, unasked } = useOwn();
  // Of an identity that its operator removed, a server still takes the revocation.
  const published = unasked ? profile.wasPublished || undefined : data?.removed ? urgent : data?.published;
  if (!status.value.server || published === false) return { push: false, field: null };
  const push = chosen ?? published ?? urgent;
  const hint = unasked && !published && "If your identity is not there yet, this publishes it.";
  return {
    push,
    field: <Checkbox label="Also update the key server" hint={hint} value={push} onChange={setChosen} />,
  };
}

interface ChangeProps extends Omit<FormDialogProps, "onClose"> {
  /** Shown once it has worked. */
  readonly done?: string;
}

/** A dialog that changes the store. The page catches up even after a failure, as part of the work may be done. */
export function ChangeDialog({ done, onSubmit, ...dialog }: ChangeProps): VNode {
  async function submit(signal: AbortSignal): Promise<void> {
    try {
      await onSubmit(signal);
    } finally {
      await storeChanged();
    }
    if (done) notify(done);
  }
  return <FormDialog {...dialog} onSubmit={submit} onClose={useOwn().close} />;
}
