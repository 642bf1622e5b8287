/** When an identity's page asks the key server. The desktop does so unbidden, and the web app only on request. */
import { useEffect, useState } from "preact/hooks";
import type { Presence, Proposal } from "../../../keyring/mod.ts";
import { refresh } from "../../api/contacts.ts";
import { type Query, useAnswer } from "../../ui/mod.ts";
import { call } from "../lib/client.ts";
import { edition } from "../lib/edition.ts";
import { useQuery } from "../lib/hooks.ts";
import { revision, status, storeChanged } from "../lib/status.ts";
import * as api from "../../api/identities.ts";

export interface ServerView {
  readonly presence: Query<Presence | undefined>;
  readonly proposals: Query<Proposal[]>;
  /** There is a key server, and it is left alone until `ask` is called. */
  readonly unasked: boolean;
  ask(): void;
}

export function useServerView(identity: string, fingerprint: string, tab: string): ServerView {
  const [{ server }, isUnbidden] = [status.value, edition.kind === "desktop"];
  const [asked, setAsked] = useState(isUnbidden);
  const presence = useAnswer(
    async () => asked ? await call(api.presence, { identity }, { quiet: true }) : undefined,
    [revision.value],
    `${identity}/${asked}`,
  );
  const proposals = useQuery(api.proposals, { identity, localOnly: !asked });
  const published = presence.data?.published;

  // Others accept links, and an emergency certificate may be used elsewhere. The server's card shows any failure.
  useEffect(() => {
    const hear = (): void => {
      if (published) call(refresh, { who: fingerprint }, { quiet: true }).then(storeChanged, presence.reload);
    };
    hear();
    if (!isUnbidden) return;
    addEventListener("focus", hear);
    return () => removeEventListener("focus", hear);
  }, [published, server, tab]);

  // Or a change in another tab would send a request from this one.
  useEffect(() => {
    const rest = (): void => void (document.hidden && setAsked(isUnbidden));
    document.addEventListener("visibilitychange", rest);
    return () => document.removeEventListener("visibilitychange", rest);
  }, []);

  return { presence, proposals, unasked: !!server && !asked, ask: () => (setAsked(true), presence.reload()) };
}
