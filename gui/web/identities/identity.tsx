/** One identity's page. */
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import {
  Avatar,
  Badge,
  Button,
  HybridBadge,
  LoneButton,
  StandingBadge,
  Text,
  useAction,
} from "../../ui/mod.ts";
import { ErrorNote } from "../components/mod.ts";
import { call } from "../lib/client.ts";
import { notify } from "../lib/notices.ts";
import { href } from "../lib/router.ts";
import { status, storeChanged } from "../lib/status.ts";
import { useServerView } from "./asking.ts";
import { DetailsCard } from "./details.tsx";
import { EndorsementsCard } from "./endorsements.tsx";
import { HierarchyCard, ProposalsCard } from "./hierarchy.tsx";
import { HybridBanner } from "./hybrid.tsx";
import { type Own, OwnContext } from "./own.tsx";
import { Safety } from "./safety.tsx";
import { ServerCard } from "./server.tsx";
import { FingerprintCard } from "./share.tsx";
import { Standing } from "./standing.tsx";
import * as api from "../../api/identities.ts";

const TABS = [["profile", "Profile"], ["links", "Links"], ["safety", "Safety"]] as const;

interface Props {
  readonly identity: string;
  readonly profile: api.OwnProfile;
  readonly tab?: string;
}

function Header({ identity, profile }: Props): VNode {
  const { fingerprint, details, status: standing } = profile;
  const [current, action] = [status.value.current === identity, useAction()];
  async function switchTo(): Promise<void> {
    await call(api.use, { identity });
    await storeChanged();
    notify("You now sign as this identity.");
  }
  return (
    <>
      <div class="own-header">
        <Avatar name={identity} seed={fingerprint} />
        <div>
          <div class="row">
            <h2>
              <Text>{identity}</Text>
            </h2>
            {current && <Badge tone="info">In use</Badge>}
            <StandingBadge status={standing} />
            {standing !== "revoked" && <HybridBadge {...profile} />}
          </div>
          <p class="muted">
            {details.name && <Text>{details.name}</Text>}
            {details.name && details.email && " · "}
            {details.email && <Text>{details.email}</Text>}
          </p>
        </div>
        {!current && (
          <Button busy={action.busy} onClick={() => action.run(switchTo)}>Use this identity</Button>
        )}
      </div>
      <ErrorNote error={action.error} />
    </>
  );
}

export function Identity(props: Props): VNode {
  const [{ identity, profile }, { server }] = [props, status.value];
  const [tab] = TABS.find(([id]) => id === props.tab) ?? TABS[0];
  const [dialog, setDialog] = useState<VNode>();
  const { presence, proposals, unasked, ask } = useServerView(identity, profile.fingerprint, tab);

  const own: Own = {
    identity,
    profile,
    presence,
    unasked,
    ask,
    show: setDialog,
    // One that finishes late, or has opened the next, must not close another.
    close: () => setDialog((open) => open === dialog ? undefined : open),
  };
  const waiting = proposals.data?.filter(({ direction }) => direction === "incoming").length;
  return (
    <OwnContext.Provider value={own}>
      <Header {...props} />
      <Standing />
      <HybridBanner />
      <nav class="own-tabs" aria-label="This identity">
        {TABS.map(([id, label]) => (
          <a key={id} href={href("identities", identity, id)} aria-current={id === tab ? "page" : undefined}>
            {label}
            {id === "links" && !!waiting && <Badge tone="warn">{waiting} waiting</Badge>}
          </a>
        ))}
      </nav>
      {tab === "profile" && (
        <>
          <FingerprintCard />
          <DetailsCard />
          <ServerCard />
        </>
      )}
      {tab === "links" && (
        <>
          <ErrorNote
            error={proposals.error ?? (server ? presence.error : undefined)}
            onRetry={storeChanged}
          />
          {unasked && <LoneButton icon="refresh" onClick={ask}>Ask the key server for proposals</LoneButton>}
          <ProposalsCard proposals={proposals.data ?? []} />
          <HierarchyCard />
          <EndorsementsCard />
        </>
      )}
      {tab === "safety" && <Safety />}
      {dialog}
    </OwnContext.Provider>
  );
}
