import type { VNode } from "preact";
import type { ErrorInfo } from "../../../core/mod.ts";
import { Banner, Button } from "../../ui/mod.ts";
import { ErrorNote } from "../components/mod.ts";
import { href } from "../lib/router.ts";
import { status } from "../lib/status.ts";

/** Whether opening failed because it is for an identity, and there is none here. */
export const needsIdentity = (error?: ErrorInfo): boolean =>
  status.value.identities.length === 0 && (error?.code === "not-found" || error?.code === "not-for-your-key");

/** Why something did not open. Making an identity would not help with it, so a guest is not told to. */
export function OpenFailure({ error }: { error?: ErrorInfo }): VNode {
  if (!needsIdentity(error)) return <ErrorNote error={error} />;
  return (
    <Banner tone="warn" icon="key" title="This is sealed to an identity, and there is none here">
      <p>No passphrase opens it, and a new identity would not either.</p>
      <p>
        If you use EBP elsewhere, open it there, or restore your identity here. If not, ask the sender to seal
        it with a passphrase.
      </p>
      <div class="row">
        <Button small href={href("welcome", "backup")}>Restore a backup</Button>
        <Button small href={href("welcome", "words")}>Use recovery words</Button>
      </div>
    </Banner>
  );
}
