/** Having the key server check an e-mail address. */
import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import type { EmailVerification } from "../../../keyring/mod.ts";
import { confirmEmail, verifyEmail } from "../../api/identities.ts";
import { Banner, LoneButton, Strong, Text, TextField } from "../../ui/mod.ts";
import { Dialog } from "../components/mod.ts";
import { call } from "../lib/client.ts";
import { plainWords } from "../lib/words.ts";
import { ChangeDialog, useOwn } from "./own.tsx";

function LinkDialog({ address, path, status, mail }: EmailVerification): VNode {
  const [{ presence, ask, close }, [link, setLink]] = [useOwn(), useState("")];
  // The link may have been opened in another tab.
  useEffect(() => {
    ask();
    addEventListener("focus", ask);
    return () => removeEventListener("focus", ask);
  }, []);
  if (status === "verified" || presence.data?.verified.includes(path)) {
    return (
      <Dialog title="Address verified" onClose={close}>
        <p class="muted">
          The key server has verified <Strong>{address}</Strong>.
        </p>
        <LoneButton end kind="primary" onClick={close}>Done</LoneButton>
      </Dialog>
    );
  }
  const withheld = mail?.status === "withheld";
  return (
    <ChangeDialog
      title={withheld ? "No mail was sent" : "Check your mail"}
      submit="Confirm"
      done="Address verified."
      onSubmit={() => call(confirmEmail, { link })}
    >
      <Banner
        tone={withheld ? "warn" : "info"}
        icon="mail"
        title={
          <>
            {withheld
              ? "No new link was sent to"
              : status === "sent"
              ? "A link is on its way to"
              : "The key server has queued a link for"} <Text>{address}</Text>
          </>
        }
      >
        {withheld && <p>{plainWords(mail.reason ?? "")}</p>}
        <p>
          {withheld
            ? "If you have an earlier link, open it in any browser, or paste it here."
            : "Open it in any browser, or paste it here. If it does not arrive, look among your spam."}
        </p>
      </Banner>
      <TextField label="Link from the mail" required value={link} onChange={setLink} />
    </ChangeDialog>
  );
}

export function VerifyDialog({ hashed }: { hashed: boolean }): VNode {
  const [{ identity, profile, presence, unasked, show }, [address, setAddress]] = [useOwn(), useState("")];
  async function submit(): Promise<void> {
    show(<LinkDialog {...await call(verifyEmail, { identity, address: hashed ? address : undefined })} />);
  }
  return (
    <ChangeDialog title="Verify your e-mail address" submit="Send the link" onSubmit={submit}>
      <p class="muted">
        {hashed
          ? "The key server mails you a link. It needs the address for that, but shows only its hash."
          : (
            <>
              The key server mails a link to{" "}
              <Strong>{profile.details.email ?? ""}</Strong>. Once you have opened it, people can find you by
              that address.
            </>
          )}
      </p>
      {hashed && (
        <TextField
          label="The address"
          type="email"
          required
          value={address}
          onChange={setAddress}
        />
      )}
      {!(unasked ? profile.wasPublished : presence.data?.published) && (
        <Banner tone="info" title="This also publishes your identity on the key server." />
      )}
    </ChangeDialog>
  );
}
