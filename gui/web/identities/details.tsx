/** What an identity says about its owner. */
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { EMAIL, OPAQUE_PREFIX } from "../../../core/identity/mod.ts";
import { printable } from "../../../core/text/mod.ts";
import { putDetail, withdrawDetail } from "../../api/identities.ts";
import {
  AddressBadge,
  Badge,
  Banner,
  Button,
  Checkbox,
  IconButton,
  phrase,
  Select,
  Text,
  TextField,
} from "../../ui/mod.ts";
import { Card, Item } from "../components/mod.ts";
import { call } from "../lib/client.ts";
import { VerifyDialog } from "./email.tsx";
import { ChangeDialog, useOwn, usePush } from "./own.tsx";

const PATHS = ["custom", "name", "email", "phone", "website", "organization", "location"];

const isHashed = (path: string): boolean => path.startsWith(OPAQUE_PREFIX);
const barePath = (path: string): string => isHashed(path) ? path.slice(OPAQUE_PREFIX.length) : path;

/** With `editing`, it replaces the value at that path. */
function DetailDialog({ editing }: { editing?: string }): VNode {
  const [{ identity, profile: { details } }, { push, field }] = [useOwn(), usePush()];
  const [kind, setKind] = useState("custom");
  const [custom, setCustom] = useState("");
  const [value, setValue] = useState(editing && !isHashed(editing) ? details[editing] : "");
  const [opaque, setOpaque] = useState(false);
  // What the dialog warns of must not change while it saves.
  const [had] = useState(Object.keys(details));
  const path = editing ?? (opaque ? OPAQUE_PREFIX : "") + (kind === "custom" ? custom.trim() : kind);
  return (
    <ChangeDialog
      title={editing ? phrase`Change ${barePath(editing)}` : "Add a detail"}
      submit="Save"
      done="Detail saved."
      onSubmit={() => call(putDetail, { identity, path, value: value.trim(), push })}
    >
      {!editing && (
        <Select
          label="Kind of detail"
          options={PATHS.map((each) => [each, each])}
          value={kind}
          onChange={setKind}
        />
      )}
      {!editing && kind === "custom" && (
        <TextField
          label="What it is called"
          placeholder="mastodon"
          required
          value={custom}
          onChange={setCustom}
        />
      )}
      <TextField label="Value" required autofocus={!!editing} value={value} onChange={setValue} />
      {!editing && (
        <Checkbox
          label="Show only its hash"
          hint="Others cannot read the value, but whoever knows or guesses it can confirm it."
          value={opaque}
          onChange={setOpaque}
        />
      )}
      {!editing && had.includes(path) && (
        <Banner
          tone="info"
          title="This replaces the value that you have."
        />
      )}
      {isHashed(path) && had.includes(barePath(path)) && (
        <Banner tone="warn" title="You also show this detail in the clear">
          <p>That one stays until you remove it.</p>
        </Banner>
      )}
      {field}
      {push && path === EMAIL && (
        <p class="hint">The key server then mails a link to that address, to verify it.</p>
      )}
    </ChangeDialog>
  );
}

function WithdrawDialog({ path }: { path: string }): VNode {
  const [{ identity }, { push, field }] = [useOwn(), usePush()];
  return (
    <ChangeDialog
      title={phrase`Remove ${barePath(path)}?`}
      submit="Remove"
      danger
      done="Detail removed."
      onSubmit={() => call(withdrawDetail, { identity, path, push })}
    >
      <p class="muted">You sign that it no longer holds. Whoever has already seen it may have kept a copy.</p>
      {field}
    </ChangeDialog>
  );
}

function Detail({ path, value }: { path: string; value: string }): VNode {
  const { profile, presence: { data: presence }, unasked, show } = useOwn();
  const verified = presence?.verified.includes(path);
  const named = printable(barePath(path)) + (isHashed(path) ? " (hashed)" : "");
  return (
    <Item
      title={
        <>
          <div class="hint">
            <Text>{barePath(path)}</Text>
          </div>
          <div class="row">
            {isHashed(path) ? <code title={value}>{value.slice(0, 16)}…</code> : <Text>{value}</Text>}
            {isHashed(path) && <Badge>Hashed</Badge>}
            {verified && <AddressBadge trust="verified" />}
            {presence?.published && !presence.details.includes(path) && <Badge>Not published</Badge>}
          </div>
        </>
      }
    >
      {profile.status !== "revoked" && (
        <>
          {barePath(path) === "email" && (presence || unasked) && !verified && (
            <Button
              small
              label={`Verify ${named}`}
              onClick={() => show(<VerifyDialog hashed={isHashed(path)} />)}
            >
              Verify…
            </Button>
          )}
          <IconButton
            icon="write"
            label={`Change ${named}`}
            onClick={() => show(<DetailDialog editing={path} />)}
          />
        </>
      )}
      <IconButton
        icon="trash"
        label={`Remove ${named}`}
        onClick={() => show(<WithdrawDialog path={path} />)}
      />
    </Item>
  );
}

export function DetailsCard(): VNode {
  const { profile, show } = useOwn();
  const rank = (path: string): number =>
    PATHS.includes(barePath(path)) ? PATHS.indexOf(barePath(path)) : PATHS.length;
  const details = Object.entries(profile.details).sort(([a], [b]) => rank(a) - rank(b));
  return (
    <Card
      title="Details"
      about="Signed by you, and seen by everyone who has your public identity."
      actions={profile.status !== "revoked" && (
        <Button icon="plus" onClick={() => show(<DetailDialog />)}>Add a detail</Button>
      )}
    >
      {details.length === 0
        ? (
          <p class="own-none">
            No details.{profile.status !== "revoked" &&
              " A name or an e-mail address helps people to recognise you."}
          </p>
        )
        : (
          <ul class="items">
            {details.map(([path, value]) => <Detail key={path} path={path} value={value} />)}
          </ul>
        )}
    </Card>
  );
}
