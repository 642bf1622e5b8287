/** What restoring a whole backup did. */
import type { VNode } from "preact";
import type { RestoreReport } from "../../../keyring/mod.ts";
import { Badge, Banner, phrase, Strong, Text } from "../../ui/mod.ts";
import { Item } from "../components/mod.ts";
import { edition } from "../lib/edition.ts";
import { countText } from "../lib/words.ts";
import { FileNotes } from "./save.tsx";

const OUTCOMES = { added: "Added", updated: "Updated", repaired: "Repaired", unchanged: "Already here" };

function MailItems({ mailAccounts, drafts, outbox }: RestoreReport): VNode {
  return (
    <>
      {mailAccounts > 0 && <Item title={countText(mailAccounts, "mail account")} />}
      {drafts > 0 && <Item title={countText(drafts, "draft")} about="A draft may have been sent since." />}
      {outbox > 0 && (
        <Item
          title={`${countText(outbox, "message")} in the outbox`}
          about="Nothing goes out until you send it again."
        />
      )}
    </>
  );
}

function MailLeftOut({ mailAccounts, drafts, outbox }: RestoreReport): VNode | null {
  const counts = [[mailAccounts, "mail account"], [drafts, "draft"], [outbox, "unsent message"]] as const;
  const held = counts.flatMap(([count, noun]) => count > 0 ? countText(count, noun) : []);
  if (held.length === 0) return null;
  return (
    <Banner tone="info" title={`Not used here: ${new Intl.ListFormat("en-GB").format(held)}`}>
      <p>
        A browser cannot reach mail servers. Seal here, and share the result to any mail or chat app. What is
        not used is kept, and goes into the backups that you make here.
      </p>
      <p>No backup holds a pairing with the browser extension.</p>
    </Banner>
  );
}

export function Restored({ report }: { report: RestoreReport }): VNode {
  const { identities, contacts, server, damaged, failed, setAside } = report;
  const isWeb = edition.kind === "web";
  const tally = (["added", "updated", "unchanged"] as const).flatMap((outcome) => {
    const { length } = contacts.filter((contact) => contact.outcome === outcome);
    return length > 0 ? `${length} ${OUTCOMES[outcome].toLowerCase()}` : [];
  });
  const renamed = contacts.filter(({ name, from }) => name !== from);
  return (
    <>
      <ul class="items">
        {identities.map(({ name, from, outcome, samePassword }) => (
          <Item
            key={`${from}/${name}`}
            title={<Text>{name}</Text>}
            about={
              <>
                {name === report.current ? "Your identity, in use." : "Your identity."}
                {name !== from && phrase`In the backup it is ${from}.`}
                {!samePassword && " It has a password of its own."}
              </>
            }
          >
            <Badge>{OUTCOMES[outcome]}</Badge>
          </Item>
        ))}
        {contacts.length > 0 && (
          <Item
            title={countText(contacts.length, "contact")}
            about={
              <>
                {tally.join(", ")}.
                {renamed.map(({ name, from }) => (
                  <span key={from}>
                    The backup’s <Text>{from}</Text> is <Text>{name}</Text> here.
                  </span>
                ))}
              </>
            }
          />
        )}
        {!isWeb && <MailItems {...report} />}
        {server && <Item title="Key server" about={<Text>{server}</Text>} />}
      </ul>
      {isWeb && <MailLeftOut {...report} />}
      {report.current === undefined && (
        <Banner tone="warn" title="No identity is in use">
          <p>Each of these is revoked or has a successor. They still decrypt what was sent to them.</p>
        </Banner>
      )}
      {failed.length > 0 && (
        <Banner tone="bad" title="These could not be merged with what is here">
          <FileNotes notes={failed} />
        </Banner>
      )}
      {damaged.length > 0 && (
        <Banner tone="bad" title="These were damaged when the backup was made">
          <FileNotes notes={damaged} />
        </Banner>
      )}
      {setAside.length > 0 && (
        <Banner
          tone="info"
          title={`Other copies are kept in ${isWeb ? "this browser’s storage" : "EBP’s folder"}`}
        >
          {setAside.map(({ path, keptAt }) => (
            <p key={keptAt} class="backup-note">
              <Strong>{path}</Strong>: <Text>{keptAt}</Text>
            </p>
          ))}
        </Banner>
      )}
    </>
  );
}
