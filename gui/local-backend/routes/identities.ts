import { EbpError, generateMnemonic, parseIdentityFile } from "../../../core/mod.ts";
import { checkNewPassword } from "../../../core/internal/mod.ts";
import * as ring from "../../../keyring/mod.ts";
import * as api from "../../api/identities.ts";
import { type Call, on, type Route } from "../http/route.ts";
import type { Module, Services } from "../module.ts";
import { type Vault, withPassword } from "../vault.ts";

type Keyring = ring.Keyring;

export const actingAs = ({ keyring }: Call, { identity }: { identity?: string }): Keyring => ({
  ...keyring,
  identity,
});

/** Makes a change and, with `push`, sends it. Of the details, only the one at the path that `change` gives goes along. */
async function changing(
  call: Call,
  input: { identity: string; push?: boolean },
  change: (keyring: Keyring) => Promise<unknown>,
): Promise<void> {
  const keyring = actingAs(call, input);
  if (input.push) {
    ring.requireServer(keyring);
    await ring.unlock(keyring);
  }
  const changed = await change(keyring);
  if (!input.push) return;
  // The change has been made, so repeating the request would be the wrong advice.
  await ring.publish(keyring, (path) => path === changed).catch((error) => {
    if (!(error instanceof EbpError)) throw error;
    keyring.warn(`the change is saved here, but was not published: ${error.message}`);
  });
}

function storeRoutes(vault: Vault): Route[] {
  return [
    on(api.create, async ({ name, password, signingType, words, hdPath, fullName, email }, { keyring }) => {
      if (email) ring.checkAddress(email);
      const options = { name, password: () => Promise.resolve(password) };
      const { fingerprint } = words
        ? await ring.createDerivedIdentity(keyring, words, hdPath ?? { profile: signingType }, options)
        : await ring.createIdentity(keyring, { ...options, signingType });
      for (const [path, value] of Object.entries({ name: fullName, email })) {
        if (value) await ring.putDetail({ ...keyring, identity: name }, { path, value });
      }
      return { name, fingerprint };
    }),
    on(api.newMnemonic, () => generateMnemonic()),
    on(
      api.discover,
      ({ words, signingType }, { keyring }) =>
        ring.discoverIdentities(keyring, words, { profile: signingType }),
    ),
    on(api.restore, async ({ text, password, name }, { keyring }) => {
      const stored = await vault.guess(
        parseIdentityFile(text).fingerprint,
        () => ring.restoreIdentity(withPassword(keyring, password), text, { name, fallbackName: "restored" }),
      );
      return { name: stored.name, fingerprint: stored.fingerprint };
    }),
    on(api.use, ({ identity }, { keyring }) => ring.useIdentity(keyring, identity)),
    on(api.remove, async ({ identity }, { keyring }) => {
      await ring.deleteIdentity(keyring, identity);
      // Its keys would otherwise stay in memory, with no sign of that on the page.
      vault.lock();
    }),
    on(api.profile, (input, call) => ring.describe(actingAs(call, input))),
    on(
      api.exportPublic,
      (input, call) => ring.exportPublic(actingAs(call, input), { details: input.details }),
    ),
    on(api.backUp, async (input, call) => {
      // Whoever has the file can guess its password without limit, so a locked EBP does not hand it out.
      await ring.unlock(actingAs(call, input));
      return (await ring.backUpIdentity(actingAs(call, input))).text;
    }),
    on(api.emergency, (input, call) => ring.emergencyCertificate(actingAs(call, input))),
    on(api.changePassword, async (input, call) => {
      checkNewPassword(input.newPassword);
      await vault.confirm(input.identity, input.password);
      await ring.changePassword(actingAs(call, input), () => Promise.resolve(input.newPassword));
    }),
  ];
}

const statementRoutes: Route[] = [
  on(api.presence, (input, call) => ring.presenceOf(actingAs(call, input))),
  on(api.publish, async (input, call) => void await ring.publish(actingAs(call, input))),
  on(api.verifyEmail, (input, call) => ring.requestVerification(actingAs(call, input), input.address)),
  on(api.confirmEmail, ({ link }, { keyring }) => ring.confirmVerification(keyring, link)),
  on(api.putDetail, (input, call) =>
    // The form has already said what a hash does not hide.
    changing(call, input, async (keyring) => (await ring.putDetail({ ...keyring, warn() {} }, input)).path)),
  on(
    api.withdrawDetail,
    (input, call) =>
      changing(call, input, (keyring) => ring.withdrawDetail(keyring, input.path).then(() => input.path)),
  ),
  on(api.setExpiry, (input, call) => {
    const expires = ring.parseWhen(input.when, call.keyring.now());
    return changing(call, input, (keyring) => ring.setExpiry(keyring, expires));
  }),
  on(
    api.endorse,
    (input, call) => changing(call, input, (keyring) => ring.endorse(keyring, input.who, input.active)),
  ),
  on(api.revoke, (input, call) => changing(call, input, (keyring) => ring.revokeSelf(keyring, input))),
  on(api.rotate, async ({ newPassword, ...input }, call) => {
    const { name, fingerprint } = await ring.rotate(actingAs(call, input), {
      ...input,
      newPassword: newPassword !== undefined,
      password: () => Promise.resolve(newPassword ?? ""),
    });
    return { name, fingerprint };
  }),
];

/** Both sides of a link within one store see its files already. */
const isInside = (keyring: Keyring, { master, child }: ring.LinkTerms): boolean =>
  [master, child].every((party) =>
    ring.listIdentities(keyring).some((own) => own.fingerprint === party.fingerprint)
  );

const hierarchyRoutes: Route[] = [
  on(api.tree, ({ who }, { keyring }) => ring.hierarchyTree(keyring, who)),
  on(api.proposals, (input, call) => ring.listProposals(actingAs(call, input))),
  on(api.propose, async (input, call) => {
    const expires = ring.parseWhen(input.when, call.keyring.now());
    const proposal = await ring.proposeLink(actingAs(call, input), input.who, { ...input, expires });
    return input.push || isInside(call.keyring, proposal) ? {} : { file: proposal.file };
  }),
  on(api.accept, async (input, call) => {
    const link = await ring.acceptProposal(actingAs(call, input), input.proposal);
    return link.pushed || isInside(call.keyring, link) ? {} : { file: link.file };
  }),
  on(
    api.reject,
    async (input, call) => void await ring.rejectProposal(actingAs(call, input), input.proposal),
  ),
  on(api.endLink, (input, call) => changing(call, input, (keyring) => ring.endLink(keyring, input.id))),
];

export function identitiesModule({ vault }: Services): Module {
  return { routes: [...storeRoutes(vault), ...statementRoutes, ...hierarchyRoutes] };
}
