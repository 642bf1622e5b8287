/** Whether the last backup still holds every key. */
import type { VNode } from "preact";
import { standing } from "../../api/backup.ts";
import { Banner, Icon, Strong } from "../../ui/mod.ts";
import { Card } from "../components/mod.ts";
import { useQuery } from "../lib/hooks.ts";
import { href } from "../lib/router.ts";
import { currentIdentity, status } from "../lib/status.ts";
import { dateText } from "../lib/words.ts";
import { BackupButton, backupPurpose } from "./save.tsx";

/** Beside the navigation, for as long as a backup is due. */
export function BackupReminder(): VNode | null {
  const { data } = useQuery(standing, {});
  const identity = currentIdentity.value ?? status.value.identities[0];
  if (!identity || !data?.changed.length) return null;
  return (
    <a class="backup-reminder" href={href("identities", identity.name, "safety")}>
      <Icon name="alert" />
      <span>{data.created === undefined ? "No backup yet" : "Backup out of date"}</span>
    </a>
  );
}

export function BackupCard({ identity }: { identity: string }): VNode {
  const { data } = useQuery(standing, {});
  const [due, created] = [!!data?.changed.length, data?.created];
  return (
    <Card title="Backup" about={backupPurpose()}>
      {due && created === undefined && <Banner tone="warn" title="You have no backup yet" />}
      {due && created !== undefined && (
        <Banner tone="warn" title="Your keys have changed since the last backup">
          <p>
            New or changed since {dateText(created)}: <Strong>{data?.changed.join(", ") ?? ""}</Strong>.
          </p>
        </Banner>
      )}
      {!due && created !== undefined && <p>The last one was made on {dateText(created)}.</p>}
      <BackupButton identity={identity} primary={due} />
    </Card>
  );
}
