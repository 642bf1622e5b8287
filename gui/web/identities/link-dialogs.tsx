/** Proposing, accepting, rejecting and ending a link of the hierarchy. */
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Relative } from "../../../core/trust/mod.ts";
import type { LinkTerms, Proposal } from "../../../keyring/mod.ts";
import { importText } from "../../api/contacts.ts";
import { accept, endLink, propose, reject } from "../../api/identities.ts";
import { Banner, Choice, TextField } from "../../ui/mod.ts";
import { Dialog, Terms } from "../components/mod.ts";
import { call } from "../lib/client.ts";
import { notify } from "../lib/notices.ts";
import { useWhen, WhoField } from "./fields.tsx";
import { ChangeDialog, useOwn, usePush } from "./own.tsx";
import { HandOver } from "./share.tsx";

function Consequence({ asMaster }: { asMaster: boolean }): VNode {
  return asMaster
    ? (
      <Banner tone="warn" title="Whoever trusts you will trust the child’s signatures">
        <p>Be sure of its fingerprint.</p>
      </Banner>
    )
    : (
      <p class="muted">
        Whoever trusts the master will trust your signatures. It gets no access to your keys or messages.
      </p>
    );
}

function FileDialog({ text, finished }: { text: string; finished?: boolean }): VNode {
  const { identity, close } = useOwn();
  return (
    <Dialog title={finished ? "Send the finished link back" : "Send the proposal"} onClose={close}>
      <p class="muted">
        {finished
          ? "The link holds from now on. The other side learns that by giving this file to Open in their EBP."
          : "The other side gives it to Open in their EBP, accepts it, and sends you the finished link."}
      </p>
      <HandOver name={`${identity}.${finished ? "link" : "proposal"}.json`} text={text} />
    </Dialog>
  );
}

export function ProposeDialog(): VNode {
  const [{ identity, presence, profile, unasked, show }, { when, fields }] = [
    useOwn(),
    useWhen("The link expires", "1y"),
  ];
  const [who, setWho] = useState<Relative>();
  const [role, setRole] = useState<"master" | "child">("master");
  const [context, setContext] = useState("");
  const [way, setWay] = useState<"server" | "file">("server");
  const published = unasked ? profile.wasPublished : !!presence.data?.published;
  async function submit(): Promise<void> {
    const push = published && way === "server";
    const { file } = await call(propose, {
      identity,
      who: who!.fingerprint,
      role,
      context: context.trim(),
      when,
      push,
    });
    if (file) show(<FileDialog text={file} />);
    else notify("Proposed. It now waits for the other identity.");
  }
  return (
    <ChangeDialog title="Propose a link" submit="Sign the proposal" disabled={!who} onSubmit={submit}>
      <WhoField label="Link with" value={who} onChange={setWho} />
      <Choice
        label="That identity becomes"
        options={[["master", "My child"], ["child", "My master"]]}
        value={role}
        onChange={setRole}
      />
      <Consequence asMaster={role === "master"} />
      <div class="columns">
        <TextField label="Purpose (optional)" placeholder="Laptop" value={context} onChange={setContext} />
        {fields}
      </div>
      {published && (
        <Choice
          label="Hand it over"
          hint={way === "server" && "Both identities must be published there."}
          options={[["server", "By key server"], ["file", "As a file"]]}
          value={way}
          onChange={setWay}
        />
      )}
    </ChangeDialog>
  );
}

/** `text` is the proposal's file. Without it, the proposal is named by its hash, so no other can take its place. */
export function AcceptDialog(
  { terms, text }: { terms: LinkTerms & Pick<Proposal, "serverId">; text?: string },
): VNode {
  const [{ identity, profile, show }, pushing] = [useOwn(), usePush()];
  const onServer = terms.serverId !== undefined;
  async function submit(): Promise<void> {
    const proposal = text === undefined ? { id: terms.id } : { text };
    const { file } = await call(accept, { identity, proposal, push: onServer || pushing.push });
    if (file) show(<FileDialog finished text={file} />);
    else notify("Linked.");
  }
  return (
    <ChangeDialog title="Accept this link?" submit="Sign and accept" onSubmit={submit}>
      <Terms {...terms} />
      <Consequence asMaster={terms.master.fingerprint === profile.fingerprint} />
      {!onServer && pushing.field}
    </ChangeDialog>
  );
}

export function FinishedDialog({ terms, text }: { terms: LinkTerms; text: string }): VNode {
  return (
    <ChangeDialog
      title="Add this link?"
      submit="Check and add"
      done="Link added."
      onSubmit={() => call(importText, { text })}
    >
      <Terms {...terms} />
    </ChangeDialog>
  );
}

export function DropDialog({ proposal }: { proposal: Proposal }): VNode {
  const [{ identity }, { push, field }] = [useOwn(), usePush()];
  const own = proposal.direction === "outgoing";
  return (
    <ChangeDialog
      title={own ? "Withdraw this proposal?" : "Reject this proposal?"}
      submit={own ? "Withdraw" : "Reject"}
      danger
      done={own ? "Proposal withdrawn." : "Proposal rejected."}
      onSubmit={() =>
        call(reject, {
          identity,
          proposal: { id: proposal.id },
          push: own ? push : proposal.serverId !== undefined,
        })}
    >
      <Terms {...proposal} />
      {own && <p class="muted">This also ends the link, if the other side has accepted it meanwhile.</p>}
      {own && field}
    </ChangeDialog>
  );
}

export function EndDialog({ link }: { link: LinkTerms }): VNode {
  const [{ identity }, { push, field }] = [useOwn(), usePush(true)];
  return (
    <ChangeDialog
      title="End this link?"
      submit="End the link"
      danger
      done="Link ended."
      onSubmit={() => call(endLink, { identity, id: link.id, push })}
    >
      <Terms {...link} />
      <p class="muted">
        Whoever hears of it stops trusting the child through this master. They hear from the key server, or
        when you share your identity again.
      </p>
      {field}
    </ChangeDialog>
  );
}
