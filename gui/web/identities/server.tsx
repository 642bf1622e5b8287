/** An identity's standing on the key server, and publishing it. */
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { EMAIL } from "../../../core/identity/mod.ts";
import { refresh } from "../../api/contacts.ts";
import { checkServer, profile, publish, type Published } from "../../api/identities.ts";
import { Badge, Busy, Button, LoneButton, phrase, Strong, Text } from "../../ui/mod.ts";
import { Card, ErrorNote } from "../components/mod.ts";
import { call } from "../lib/client.ts";
import { edition } from "../lib/edition.ts";
import { useQuery } from "../lib/hooks.ts";
import { notify } from "../lib/notices.ts";
import { status } from "../lib/status.ts";
import { saveServer, ServerField } from "../settings/key-server.tsx";
import { ChangeDialog, useOwn } from "./own.tsx";

/** A mail that was withheld has a warning of its own. */
export function mailNews(mail: Published["mail"]): string {
  if (!mail || mail.status === "withheld") return "";
  return `The key server has ${mail.status} a verification mail: open its link.`;
}

/** What publishing means, the choice of a server where none is set, and the deed. */
export function usePublishing(identity: string, isVerified = false): { fields: VNode; run(): Promise<void> } {
  const { server } = status.value;
  const own = useQuery(profile, { identity }).data;
  const address = own?.details.email;
  // An address that turns out to be wrong can still be corrected.
  const [[asks], [url, setUrl]] = [useState(!server), useState("")];
  return {
    fields: (
      <>
        <p class="muted">
          Once it is published, anyone can find your public identity and its details{" "}
          {asks ? "on the key server" : phrase`on ${<Strong>{server ?? ""}</Strong>}`}. You can revoke it
          later, but not take it down. Your secret keys stay here.
        </p>
        {address && !isVerified && (
          <p class="muted">
            When the key server first gets your address, it mails a link to{" "}
            <Strong>{address}</Strong>. Open that, so that people can find you by it.
          </p>
        )}
        {asks && <ServerField value={url} onChange={setUrl} />}
      </>
    ),
    async run() {
      if (asks) await saveServer(url);
      try {
        if (asks) await call(checkServer, {});
        const { whole, mail } = await call(publish, { identity });
        notify(`${whole ? "Published." : "Published in part."} ${mailNews(mail)}`.trim());
        // This notes that it is published, so that later changes are sent without the server being asked first.
        if (own && edition.kind === "web") {
          await call(refresh, { who: own.fingerprint }, { quiet: true }).catch(() => {});
        }
      } catch (error) {
        // An address that has never worked must not stay behind as the key server.
        if (asks) await saveServer();
        throw error;
      }
    },
  };
}

function PublishDialog(): VNode {
  const { identity, presence, ask } = useOwn();
  const { fields, run } = usePublishing(identity, presence.data?.verified.includes(EMAIL));
  return (
    <ChangeDialog title="Publish this identity" submit="Publish" onSubmit={() => run().then(ask)}>
      {fields}
    </ChangeDialog>
  );
}

export function ServerCard(): VNode {
  const [{ presence, profile, unasked, ask, show }, { server }] = [useOwn(), status.value];
  const { published, removed, revoked, behind = true } = presence.data ?? {};
  const button = (
    <Button icon="upload" onClick={() => show(<PublishDialog />)}>
      {published || removed || (unasked && profile.wasPublished) ? "Publish changes…" : "Publish…"}
    </Button>
  );
  return (
    <Card
      title="Key server"
      about={server
        ? <Text>{server}</Text>
        : "None is set. Publishing on one lets people find you, and hear of your changes."}
      actions={(!server || unasked || presence.data) && behind && button}
    >
      {server && <ErrorNote error={presence.error} onRetry={presence.reload} />}
      {unasked && <LoneButton icon="refresh" onClick={ask}>Ask what it has</LoneButton>}
      {server && !unasked && !presence.error && !presence.data && <Busy>Asking the key server…</Busy>}
      {presence.data && (
        <p class="row">
          <Badge tone={removed ? "warn" : !published ? "neutral" : behind ? "warn" : "info"}>
            {removed ? "Removed" : !published ? "Not published" : behind ? "Out of date" : "Published"}
          </Badge>
          <span class="hint">
            {removed
              ? "The server’s operator has removed this identity, and it cannot be published there again."
              : !published
              ? "Only those you share it with have this identity."
              : profile.status === "revoked"
              ? !revoked
                ? "The server has not heard that it is revoked."
                : behind
                ? "The server shows it as revoked, with details that you have removed."
                : "The server shows it as revoked."
              : behind
              ? "The server lacks some of your changes."
              : "The server has all your changes."}
          </span>
        </p>
      )}
    </Card>
  );
}
