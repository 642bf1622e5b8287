/** Meeting someone: scan their codes, add them, and show one's own. */
import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { profile } from "../../api/identities.ts";
import { preview } from "../../api/messages.ts";
import { Busy, Button, listed, Strong, useAction } from "../../ui/mod.ts";
import { Dialog, ErrorNote, Step } from "../components/mod.ts";
import { AddContact } from "../contacts/add.tsx";
import { Offer, type OfferProps } from "../contacts/offer.tsx";
import { ShowFrames } from "../identities/frames.tsx";
import { call } from "../lib/client.ts";
import { notify } from "../lib/notices.ts";
import { go, route } from "../lib/router.ts";
import { status } from "../lib/status.ts";
import { type ScanRequest, scanRequest } from "./request.ts";
import { Scanner } from "./scanner.tsx";

type Added = Parameters<OfferProps["onAdded"]>[0];

type Stage =
  | { readonly is: "scanning"; readonly from?: ScanRequest }
  | { readonly is: "reading" }
  | { readonly is: "looking-up"; readonly query: string }
  | { readonly is: "offered"; readonly mixed: boolean } & Pick<OfferProps, "identities" | "text">
  | { readonly is: "added" | "showing"; readonly added: Added; readonly identity: string };

const close = (): void => void (scanRequest.value = undefined);

/** Frames would pass a revoked or expired identity off as good. */
async function identityToShow(): Promise<string | undefined> {
  const identity = status.value.current;
  if (!identity) return;
  return await call(profile, { identity }).then(({ status }) => status === "active", () => false)
    ? identity
    : undefined;
}

function Meeting({ request }: { request: ScanRequest }): VNode {
  const [[stage, setStage], action] = [useState<Stage>({ is: "scanning", from: request }), useAction()];
  const again = (): void => (action.clear(), setStage({ is: "scanning" }));

  // A phone's Back button leaves the section, and must turn the camera off.
  useEffect(() => {
    // A picture that another app shared arrives just before the page turns to Open.
    const onMove = (): void => void (request.codes && route.value[0] === "open" || close());
    addEventListener("hashchange", onMove);
    return () => removeEventListener("hashchange", onMove);
  }, []);

  function leave(added: Added): void {
    close();
    if (request.onAdded) request.onAdded(added);
    else go("contacts", ...added.length === 1 ? [added[0].name] : []);
  }

  function look(text: string, mixed: boolean): void {
    setStage({ is: "reading" });
    action.run(async () => {
      const { identities } = await call(preview, { text });
      setStage({ is: "offered", identities, text, mixed });
    });
  }

  async function answer(added: Added): Promise<void> {
    const identity = !request.hasShown && await identityToShow();
    if (identity) setStage({ is: "added", added, identity });
    else notify("They are in your contacts."), leave(added);
  }

  if (stage.is === "looking-up") return <AddContact query={stage.query} onAdded={leave} onClose={close} />;
  if (stage.is === "showing") {
    return (
      <ShowFrames
        identity={stage.identity}
        onClose={() => leave(stage.added)}
      />
    );
  }
  return (
    <Dialog
      title={stage.is === "added"
        ? "Now show yours"
        : stage.is === "offered"
        ? "Add a contact"
        : "Scan their codes"}
      wide={stage.is === "offered"}
      onClose={stage.is === "added" ? () => leave(stage.added) : close}
    >
      <Step take key={stage.is}>
        {stage.is === "scanning" && (
          <Scanner
            {...stage.from}
            onFrames={look}
            onLookUp={(query) => setStage({ is: "looking-up", query })}
          />
        )}
        {stage.is === "reading" &&
          (action.error ? <ErrorNote error={action.error} onRetry={again} /> : <Busy />)}
        {stage.is === "offered" && (
          <>
            {stage.mixed && stage.identities.length === 1 && (
              <p class="hint">
                Other codes were seen too, and are left out. Check that this is the right person.
              </p>
            )}
            <Offer quiet identities={stage.identities} text={stage.text} onBack={again} onAdded={answer} />
          </>
        )}
        {stage.is === "added" && (
          <>
            <p>
              Your contacts now have the keys of{" "}
              <Strong>{listed(stage.added.map(({ name }) => name))}</Strong>. To write to you, they need
              yours.
            </p>
            <div class="row end">
              <Button onClick={() => leave(stage.added)}>Not now</Button>
              <Button kind="primary" icon="eye" onClick={() => setStage({ ...stage, is: "showing" })}>
                Show my codes
              </Button>
            </div>
          </>
        )}
      </Step>
    </Dialog>
  );
}

/** Shown over whichever section asked for a scan. */
export function Scanning(): VNode | null {
  const request = scanRequest.value;
  return request ? <Meeting key={request} request={request} /> : null;
}
