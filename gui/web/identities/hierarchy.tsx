/** The hierarchy's tree, and the proposals that wait. */
import type { VNode } from "preact";
import type { Proposal } from "../../../keyring/mod.ts";
import { Button, FileButton, Text, useAction, Who } from "../../ui/mod.ts";
import { Card, DropArea, ErrorNote, Item, Loaded } from "../components/mod.ts";
import { call } from "../lib/client.ts";
import { useQuery } from "../lib/hooks.ts";
import { readText } from "../lib/save.ts";
import { AcceptDialog, DropDialog, FinishedDialog, ProposeDialog } from "./link-dialogs.tsx";
import { useOwn } from "./own.tsx";
import { Tree } from "./tree.tsx";
import * as api from "../../api/identities.ts";

function Waiting({ proposal }: { proposal: Proposal }): VNode {
  const [{ profile, show }, { master, child, context, direction, serverId }] = [useOwn(), proposal];
  const asMaster = master.fingerprint === profile.fingerprint;
  const [other, role] = [<Who key="other" {...asMaster ? child : master} />, asMaster ? "child" : "master"];
  const incoming = direction === "incoming";
  return (
    <Item
      title={incoming ? <>{other} asks to be your {role}</> : <>You asked {other} to be your {role}</>}
      about={
        <>
          {!incoming
            ? "No answer yet"
            : serverId === undefined
            ? "From this device"
            : `Number ${serverId} on the key server`}
          {context && " · "}
          {context && <Text>{context}</Text>}
        </>
      }
    >
      {incoming && <Button small onClick={() => show(<AcceptDialog terms={proposal} />)}>Accept…</Button>}
      <Button small kind="quiet" onClick={() => show(<DropDialog proposal={proposal} />)}>
        {incoming ? "Reject…" : "Withdraw…"}
      </Button>
    </Item>
  );
}

export function ProposalsCard({ proposals }: { proposals: readonly Proposal[] }): VNode | null {
  if (proposals.length === 0) return null;
  return (
    <Card title="Proposals" about="A link needs the signatures of both sides.">
      <ul class="items">{proposals.map((each) => <Waiting key={each.id} proposal={each} />)}</ul>
    </Card>
  );
}

export function HierarchyCard(): VNode {
  const [{ identity, profile, show }, action] = [useOwn(), useAction()];
  const tree = useQuery(api.tree, { who: profile.fingerprint });
  const open = ([file]: File[]): Promise<void> =>
    action.run(async () => {
      const text = await readText(file);
      const { terms, awaits } = await call(api.readLink, { identity, text });
      show(
        awaits ? <AcceptDialog terms={terms} text={text} /> : <FinishedDialog terms={terms} text={text} />,
      );
    });
  return (
    <DropArea onFiles={open}>
      <Card
        title="Hierarchy"
        about="Whoever trusts a master also trusts the signatures of the identities below it. So a master can stay offline, and replace a lost laptop’s key."
      >
        <Loaded query={tree}>
          {(top) =>
            top.children.length > 0
              ? <Tree top={top} />
              : <p class="own-none">This identity has no master and no children.</p>}
        </Loaded>
        <ErrorNote error={action.error} />
        <div class="row">
          {profile.status === "active" && (
            <Button icon="link" onClick={() => show(<ProposeDialog />)}>Propose a link…</Button>
          )}
          <FileButton label="A proposal or a link" onFiles={open}>Open a proposal or link…</FileButton>
        </div>
      </Card>
    </DropArea>
  );
}
