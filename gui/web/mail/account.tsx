/** Adding or changing an account: the address first, then the servers that were found, and only then a password. */
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { AccountView, Check, Suggestion } from "../../../email/client/mod.ts";
import type { AccountInput, Server, Settings } from "../../../email/client/shapes/mod.ts";
import {
  Busy,
  Button,
  Checkbox,
  Form,
  LoneButton,
  PasswordField,
  Select,
  Text,
  TextArea,
  TextField,
  useAction,
} from "../../ui/mod.ts";
import { Card, ErrorNote, More, Page } from "../components/mod.ts";
import { call } from "../lib/client.ts";
import { useQuery } from "../lib/hooks.ts";
import { notify } from "../lib/notices.ts";
import { go, href } from "../lib/router.ts";
import { currentIdentity, storeChanged } from "../lib/status.ts";
import { AliasFields } from "./senders.tsx";
import { CheckResult, ServerFields, ServerSummary } from "./servers.tsx";
import { SignIn } from "./sign-in.tsx";
import { profile } from "../../api/identities.ts";
import * as api from "../../api/mail.ts";

const LOGINS = [["password", "A password"], ["gmail", "Google sign-in"], [
  "outlook",
  "Microsoft sign-in",
]] as const;

export function AccountPage({ account, isFirst }: { account?: AccountView; isFirst: boolean }): VNode {
  const [found, setFound] = useState<Suggestion>();
  const { data, error } = useQuery(profile, { identity: currentIdentity.value?.name ?? "" });
  const own = data?.details;
  // An address that is filled in late would be joined to what is being typed.
  const addressStep = data || error ? <AddressStep suggested={own?.email} onFound={setFound} /> : <Busy />;
  const settings = account?.settings ??
    (found && { ...found.settings, name: found.settings.name || own?.name || "" });
  const back = isFirst
    ? { href: href("mail"), label: "Mail" }
    : { href: href("mail", "accounts"), label: "Mail accounts" };
  return (
    <Page title={account ? "Account settings" : "Add a mail account"} back={back}>
      {settings ? <Details initial={settings} account={account} found={found} /> : addressStep}
    </Page>
  );
}

function AddressStep(
  { suggested = "", onFound }: { suggested?: string; onFound: (found: Suggestion) => void },
): VNode {
  const [address = suggested, setAddress] = useState<string>();
  const [preset, setPreset] = useState("");
  const presets = useQuery(api.listPresets, {}).data ?? [];
  const action = useAction();
  return (
    <Card>
      <Form
        onSubmit={() =>
          action.run(async () =>
            onFound(await call(api.suggestSettings, { address, preset: preset || undefined }))
          )}
      >
        <TextField
          type="email"
          label="E-mail address"
          required
          autofocus
          value={address}
          onChange={setAddress}
        />
        <Select
          label="Provider"
          hint={!preset &&
            "For a provider that it does not know, EBP asks your domain and then Thunderbird’s public list for the settings."}
          value={preset}
          options={[["", "Find it for me"], ...presets.map(({ name, label }) => [name, label] as const)]}
          onChange={setPreset}
        />
        <ErrorNote error={action.error} />
        <LoneButton end submit kind="primary" busy={action.busy}>Continue</LoneButton>
      </Form>
    </Card>
  );
}

function Details(
  { initial, account, found }: { initial: Settings; account?: AccountView; found?: Suggestion },
): VNode {
  const [input, setInput] = useState<AccountInput>({ id: account?.id, settings: initial });
  const [checks, setChecks] = useState<{ receiving: Check; sending: Check }>();
  const [showsServers, setShowsServers] = useState(!found || found.source === "guess");
  const action = useAction();
  const { settings } = input;
  const edit = (
    changes: Partial<AccountInput>,
  ): void => (setInput((old) => ({ ...old, ...changes })), setChecks(undefined));
  const change = (changes: Partial<Settings>): void => edit({ settings: { ...settings, ...changes } });
  const hasFailed = !!(checks?.receiving.error || checks?.sending.error);

  /** A user name that is the address follows it. */
  function readdress(address: string): void {
    const follow = (server: Server): Server =>
      server.user === settings.address ? { ...server, user: address } : server;
    change({ address, imap: follow(settings.imap), smtp: follow(settings.smtp) });
  }

  async function test(what = input): Promise<boolean> {
    setChecks(undefined);
    const result = await call(api.testAccount, what);
    setChecks(result);
    return !result.receiving.error && !result.sending.error;
  }

  async function save(): Promise<void> {
    const id = await call(api.saveAccount, input);
    await storeChanged();
    notify("The account is saved.");
    go("mail", "box", id, "INBOX");
  }

  /** Both servers of one host usually show the same certificate, which the user has then seen. */
  function trust(pin: string): Promise<void> {
    const pinned = (server: Server, check?: Check): Server =>
      check?.certificate?.pin === pin ? { ...server, pin } : server;
    const next = {
      ...input,
      settings: {
        ...settings,
        imap: pinned(settings.imap, checks?.receiving),
        smtp: pinned(settings.smtp, checks?.sending),
      },
    };
    setInput(next);
    return action.run(() => test(next));
  }

  const samePin = !!checks?.sending.certificate &&
    checks.sending.certificate.sha256 === checks.receiving.certificate?.sha256;
  return (
    <Form onSubmit={() => action.run(async () => await test() && await save())}>
      <Card title={found?.label && <Text>{found.label}</Text>} about={found?.advice}>
        <div class="columns">
          <TextField
            label="Your name"
            placeholder="As recipients see it"
            value={settings.name}
            onChange={(name) => change({ name })}
          />
          <TextField
            type="email"
            label="E-mail address"
            required
            value={settings.address}
            onChange={readdress}
          />
        </div>
        {showsServers
          ? (
            <div class="mail-servers">
              <ServerFields
                title="Receiving (IMAP)"
                value={settings.imap}
                onChange={(imap) => change({ imap })}
              />
              <ServerFields
                title="Sending (SMTP)"
                value={settings.smtp}
                onChange={(smtp) => change({ smtp })}
              />
            </div>
          )
          : <ServerSummary settings={settings} onEdit={() => setShowsServers(true)} />}
      </Card>
      <Card>
        <Select
          label="Log in with"
          value={settings.login}
          options={LOGINS}
          onChange={(login) => edit({ settings: { ...settings, login }, signIn: undefined })}
        />
        {settings.login === "password"
          ? (
            <PasswordField
              label="Mail password"
              isNew
              placeholder={account?.ready ? "Unchanged" : undefined}
              value={input.password ?? ""}
              onChange={(password) => edit({ password })}
            />
          )
          : (
            <SignIn
              key={settings.login}
              provider={settings.login}
              address={settings.address}
              account={account?.ready && initial.login === settings.login ? account.id : undefined}
              isDone={!!input.signIn}
              onDone={(signIn) => edit({ signIn })}
            />
          )}
        <Checkbox
          label="Remember the login"
          hint={settings.remember
            ? "It is stored encrypted to your identity."
            : "It is never written to disk. You give it again after each lock."}
          value={settings.remember}
          onChange={(remember) => change({ remember })}
        />
        <More>
          <Checkbox
            label="Put a copy of sent mail in Sent"
            hint="Leave this off if your provider does that itself."
            value={settings.saveSent}
            onChange={(saveSent) => change({ saveSent })}
          />
          {settings.login === "password" && (
            <PasswordField
              label="Password for sending"
              isNew
              hint="Only if it differs."
              value={input.smtpPassword ?? ""}
              onChange={(smtpPassword) => edit({ smtpPassword })}
            />
          )}
        </More>
      </Card>
      <Card title="Writing">
        <AliasFields value={settings.aliases ?? []} onChange={(aliases) => change({ aliases })} />
        <TextArea
          label="Signature"
          hint="These lines end each message that you start."
          rows={2}
          value={settings.signature ?? ""}
          onChange={(signature) => change({ signature })}
        />
      </Card>
      {checks && <CheckResult what="Receiving" check={checks.receiving} onTrust={trust} />}
      {checks && <CheckResult what="Sending" check={checks.sending} onTrust={samePin ? undefined : trust} />}
      <ErrorNote error={action.error} />
      <div class="row end">
        {hasFailed && <Button kind="quiet" onClick={() => action.run(save)}>Save anyway</Button>}
        <Button disabled={action.busy} onClick={() => action.run(() => test())}>Test</Button>
        <Button submit kind="primary" busy={action.busy}>Test and save</Button>
      </div>
    </Form>
  );
}
