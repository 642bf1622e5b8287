import { signal } from "@preact/signals";
import type { VNode } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import {
  AddressBadge,
  Banner,
  Button,
  Checkbox,
  CheckedBadge,
  HybridBadge,
  isFindable,
  LoneButton,
  PersonLine,
  phrase,
  StandingBadge,
  TextField,
} from "../../ui/mod.ts";
import { Card, DropArea, Empty, Loaded, More, Page, usePasteAnywhere } from "../components/mod.ts";
import { go, href } from "../lib/router.ts";
import { status } from "../lib/status.ts";
import { countText, plainWords } from "../lib/words.ts";
import { startScan } from "../scan/request.ts";
import { AddContact } from "./add.tsx";
import { type Book, type Entry, matching, useBook } from "./book.ts";
import { Contact } from "./contact.tsx";
import { RemoveDialog } from "./dialogs.tsx";
import { useRefresh } from "./news.tsx";

/** Only so many rows are drawn at a time, however long the list is. */
const ROWS = 50;

/** They are still there after a look at one contact. */
const [query, onlyTroubled] = [signal(""), signal(false)];

const isTroubled = ({ status, moved, addresses }: Entry): boolean =>
  status !== "active" || moved || addresses.some(({ conflict }) => conflict);

function List({ contacts, onLookUp }: Pick<Book, "contacts"> & { onLookUp: (query: string) => void }): VNode {
  const [[rows, setRows], list] = [useState(ROWS), useRef<HTMLUListElement>(null)];
  const troubled = contacts.filter(isTroubled);
  const found = matching(onlyTroubled.value && troubled.length > 0 ? troubled : contacts, query.value);
  useLayoutEffect(() => {
    if (rows > ROWS) list.current?.querySelectorAll("a")[rows - ROWS]?.focus();
  }, [rows]);
  return (
    <Card>
      <TextField
        type="search"
        label="Search your contacts"
        hideLabel
        placeholder="Search names, addresses and notes"
        value={query.value}
        onChange={(text) => (query.value = text, setRows(ROWS))}
      />
      <div class="list-head hint">
        <span role="status">
          {found.length < contacts.length && `${found.length.toLocaleString("en")} of `}
          {countText(contacts.length, "contact")}
        </span>
        {troubled.length > 0 && (
          <Checkbox
            label={`Only those that need a look (${troubled.length})`}
            value={onlyTroubled.value}
            onChange={(only) => (onlyTroubled.value = only, setRows(ROWS))}
          />
        )}
      </div>
      {found.length === 0
        ? (
          <Empty icon="search" title="No one matches that">
            {(isFindable(query.value) || status.value.server) && (
              <LoneButton
                icon="search"
                onClick={() => onLookUp(query.value)}
              >
                Look them up
              </LoneButton>
            )}
          </Empty>
        )
        : (
          <ul class="people" aria-label="Contacts" ref={list}>
            {found.slice(0, rows).map((contact) => (
              <li key={contact.name}>
                <a href={href("contacts", contact.name)}>
                  <PersonLine person={contact} />
                </a>
              </li>
            ))}
          </ul>
        )}
      {found.length > rows && <LoneButton onClick={() => setRows(rows + ROWS)}>Show more</LoneButton>}
    </Card>
  );
}

function Legend(): VNode {
  const lines: [VNode, string][] = [
    [<CheckedBadge key="f" />, "You have compared the fingerprint with its owner."],
    [
      <AddressBadge key="a" trust="confirmed" />,
      "You have checked that the address is theirs.",
    ],
    [
      <AddressBadge key="b" trust="verified" />,
      "The key server says that they answered a mail sent there. EBP cannot check that.",
    ],
    [
      <AddressBadge key="v" trust="verified" verifiedBy={["domain"]} />,
      "The address’s own domain publishes this identity for it.",
    ],
    [<AddressBadge key="c" trust="claimed" />, "They signed the address, as anyone could."],
    [<HybridBadge key="h" hybrid />, "Write and Files seal for them, with X25519 beside ML-KEM."],
    [
      <StandingBadge key="d" status="expired" />,
      "Past the date that its owner set. A refresh may extend it.",
    ],
    [
      <StandingBadge key="e" status="revoked" />,
      "Withdrawn for good by its own key, as checked on this device.",
    ],
  ];
  return (
    <More label="What the labels mean">
      <dl class="claims legend">
        {lines.map(([badge, text]) => (
          <div key={text}>
            <dt>{badge}</dt>
            <dd>{text}</dd>
          </div>
        ))}
      </dl>
    </More>
  );
}

function Damaged({ name, why }: Book["damaged"][number]): VNode {
  const [removing, setRemoving] = useState(false);
  return (
    <>
      <Banner tone="warn" title={phrase`The contact ${name} cannot be read in full`}>
        <p>{plainWords(why)}</p>
        <LoneButton small onClick={() => setRemoving(true)}>Remove…</LoneButton>
      </Banner>
      {removing && <RemoveDialog name={name} onClose={() => setRemoving(false)} />}
    </>
  );
}

function Overview(): VNode {
  const [book, refresh] = [useBook(), useRefresh()];
  const [adding, setAdding] = useState<{ given?: string | File[]; query?: string }>();
  usePasteAnywhere((given) => setAdding({ given }), (given) => setAdding({ given }));
  const isEmpty = book.data?.contacts.length === 0;
  const add = (
    <>
      <Button icon="camera" onClick={() => startScan()}>Scan codes</Button>
      <Button kind="primary" icon="plus" onClick={() => setAdding({})}>Add a contact</Button>
    </>
  );
  return (
    <Page
      title="Contacts"
      about="The people whose keys you trust."
      actions={!isEmpty && <>{refresh.button}{add}</>}
    >
      {refresh.report}
      {book.data?.damaged.map((each) => <Damaged key={each.name} {...each} />)}
      <DropArea onFiles={(given) => setAdding({ given })}>
        <Loaded query={book}>
          {({ contacts }) =>
            !isEmpty ? <List contacts={contacts} onLookUp={(query) => setAdding({ query })} /> : (
              <Card>
                <Empty icon="contacts" title="No contacts yet">
                  <p>
                    Look someone up by their address, or add the public identity that they sent you. Yours is
                    under <a href={href("identities")}>Identities</a>.
                  </p>
                  <div class="row">{add}</div>
                </Empty>
              </Card>
            )}
        </Loaded>
      </DropArea>
      {book.data && !isEmpty && <Legend />}
      {adding && (
        <AddContact
          {...adding}
          onAdded={(added) => added.length === 1 && go("contacts", added[0].name)}
          onClose={() => setAdding(undefined)}
        />
      )}
    </Page>
  );
}

export function Contacts({ path: [name] }: { path: readonly string[] }): VNode {
  return name ? <Contact key={name} name={name} /> : <Overview />;
}
