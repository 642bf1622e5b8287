import { checkNewPassword, EbpError, generateMnemonic, parseIdentityFile } from "../../../core/mod.ts";
import { attempt } from "../../../core/base/mod.ts";
import { checkAddress, NO_ESTIMATOR, passphraseWarning } from "../../../core/identity/mod.ts";
import { type Vault, withPassword } from "./vault.ts";
import { type Call, on, type Operation } from "./operation.ts";
import * as ring from "../../../keyring/mod.ts";
import * as api from "../../api/identities.ts";

type Keyring = ring.Keyring;

const actingAs = ({ keyring }: Call, { identity }: { identity?: string }): Keyring => ({
  ...keyring,
  identity,
});

/** Once a change has been made, repeating the request would be the wrong advice, so what fails after it only warns. */
async function afterwards(keyring: Keyring, outcome: string, step: Promise<unknown>): Promise<void> {
  await step.catch((error) => {
    if (!(error instanceof EbpError)) throw error;
    keyring.warn(`${outcome}: ${error.message}`);
  });
}

const UNPUBLISHED = "the change is saved here, but was not published";

/** Makes a change and, with `push`, sends it. `change` gives a detail's path, or else the change is of this `kind`. */
async function changing(
  call: Call,
  input: { identity: string; push?: boolean },
  change: (keyring: Keyring) => Promise<unknown>,
  kind: ring.Pushed = "statement",
): Promise<void> {
  const keyring = actingAs(call, input);
  if (input.push) {
    ring.requireServer(keyring);
    await ring.unlock(keyring);
  }
  const changed = await change(keyring);
  if (!input.push) return;
  const pushed = ring.pushChange(keyring, typeof changed === "string" ? { path: changed } : kind);
  await afterwards(keyring, UNPUBLISHED, pushed.then((publication) => warnOfMail(keyring, publication)));
}

function warnOfMail(keyring: Keyring, { mail }: Pick<ring.Publication, "mail">): void {
  if (mail?.status === "withheld") keyring.warn(`the key server sent no verification mail: ${mail.reason}`);
}

/** "Ada Lovelace" becomes "ada", or "ada-2" if an identity or contact has that name. */
async function nameFor(keyring: Keyring, fullName = ""): Promise<string> {
  const first = /[\p{L}\p{N}][\p{L}\p{M}\p{N}]*/u.exec(fullName)?.[0].toLowerCase() ?? "";
  const taken = [...ring.listIdentities(keyring), ...(await ring.openBook(keyring)).contacts];
  return ring.freeName(attempt(() => ring.checkNewName(first)) ?? "me", taken.map(({ name }) => name));
}

/** Fails on a password that is refused, and warns of one that is guessable. */
async function chosen(keyring: Keyring, password: string): Promise<string> {
  const warning = await checkNewPassword(password);
  if (warning) keyring.warn(warning);
  return password;
}

const isRetired = ({ replacedBy, revoked }: ring.Discovered): number => Number(!!replacedBy || !!revoked);

function storeOperations(vault: Vault): Operation[] {
  return [
    on(api.strength, async ({ kind, secret }) => {
      try {
        const warning = await (kind === "password" ? checkNewPassword : passphraseWarning)(secret);
        return { warning, unjudged: warning?.endsWith(NO_ESTIMATOR) || undefined };
      } catch (error) {
        if (!(error instanceof EbpError)) throw error;
        return { refusal: { code: error.code, message: error.message, hint: error.hint } };
      }
    }),
    on(
      api.create,
      async ({ password, signingType, words, hdPath, fullName, email, ...input }, { keyring }) => {
        if (email) checkAddress(email);
        const name = input.name ?? await nameFor(keyring, fullName);
        const options = { name, hybrid: input.hybrid, password: () => chosen(keyring, password) };
        const { fingerprint } = words
          ? await ring.createDerivedIdentity(keyring, words, hdPath ?? { profile: signingType }, options)
          : await ring.createIdentity(keyring, { ...options, signingType });
        for (const [path, value] of Object.entries({ name: fullName, email })) {
          if (!value) continue;
          const added = ring.putDetail({ ...keyring, identity: name }, { path, value });
          await afterwards(keyring, `the identity was made, but without your ${path}`, added);
        }
        return { name, fingerprint };
      },
    ),
    on(api.newMnemonic, () => generateMnemonic()),
    on(
      api.discover,
      async ({ words, signingType }, { keyring }) =>
        (await ring.discoverIdentities(keyring, words, { profile: signingType }))
          .toSorted((a, b) => isRetired(a) - isRetired(b)),
    ),
    on(api.restore, async ({ text, password, name, fileName = "" }, { keyring }) => {
      const fallbackName = attempt(() => ring.checkNewName(fileName.split(".")[0])) ?? "restored";
      const stored = await vault.guess(
        parseIdentityFile(text).fingerprint,
        () => ring.restoreIdentity(withPassword(keyring, password), text, { name, fallbackName }),
      );
      return { name: stored.name, fingerprint: stored.fingerprint };
    }),
    on(api.use, ({ identity }, { keyring }) => ring.useIdentity(keyring, identity)),
    on(api.remove, async ({ identity }, { keyring }) => {
      await ring.deleteIdentity(keyring, identity);
      // Its keys would otherwise stay in memory, with no sign of that on the page.
      vault.lock();
    }),
    on(api.profile, async (input, call) => {
      // The page has a banner in place of the warning.
      const profile = await ring.describe({ ...actingAs(call, input), warn() {} });
      return {
        ...profile,
        due: ring.isDue(profile, call.keyring.now()),
        wasPublished: ring.wasPublished(call.keyring, profile.fingerprint),
      };
    }),
    on(
      api.exportPublic,
      (input, call) => ring.exportPublic(actingAs(call, input), { details: input.details }),
    ),
    on(api.emergency, (input, call) => ring.emergencyCertificate(actingAs(call, input))),
    on(api.changePassword, async (input, call) => {
      await chosen(call.keyring, input.newPassword);
      await vault.unlock(input.identity, input.password);
      await ring.changePassword(actingAs(call, input), () => Promise.resolve(input.newPassword));
    }),
  ];
}

const statementOperations: Operation[] = [
  on(api.presence, (input, call) => ring.presenceOf(actingAs(call, input))),
  on(api.checkServer, async (_, { keyring }) => {
    // A search, as a server may refuse to list everyone.
    await ring.searchServer(keyring, { query: "@", limit: 1 }).catch((error) => {
      if (!(error instanceof EbpError) || !["rejected", "unavailable"].includes(error.code)) throw error;
      // What a server says of a wrong path is meant for programmers.
      const isOther = error.code === "rejected" || error.message.startsWith("no key server");
      const message = isOther ? "no key server answers at that address" : error.message;
      throw new EbpError(error.code, message, "check the address for a typing mistake");
    });
  }),
  on(api.publish, async (input, call) => {
    const publication = await ring.publish(actingAs(call, input));
    warnOfMail(call.keyring, publication);
    return { whole: publication.leftOut.length === 0, mail: publication.mail };
  }),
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
  on(api.upgrade, (input, call) => changing(call, input, (keyring) => ring.upgrade(keyring, input))),
  on(
    api.revoke,
    (input, call) => changing(call, input, (keyring) => ring.revokeSelf(keyring, input), "revocation"),
  ),
  on(api.revokeByCertificate, async (input, call) => {
    const keyring = actingAs(call, input);
    await ring.revokeSelfWith(keyring, ring.readCertificate(input.text));
    if (input.push) await afterwards(keyring, UNPUBLISHED, ring.publishCertificate(keyring, input.text));
  }),
  on(api.rotate, async ({ newPassword, words, ...input }, call) => {
    const { name, fingerprint, hdPath, notice, mail } = await ring.rotate(actingAs(call, input), {
      ...input,
      newPassword: newPassword !== undefined,
      password: () => chosen(call.keyring, newPassword ?? ""),
      fromWords: words !== undefined,
      words: () => Promise.resolve(words),
    });
    warnOfMail(call.keyring, { mail });
    return { name, fingerprint, hdPath, notice, mail };
  }),
];

/** Both sides of a link within one store see its files already. */
const isInside = (keyring: Keyring, { master, child }: ring.LinkTerms): boolean =>
  [master, child].every((party) =>
    ring.listIdentities(keyring).some((own) => own.fingerprint === party.fingerprint)
  );

const hierarchyOperations: Operation[] = [
  on(api.tree, ({ who }, { keyring }) => ring.hierarchyTree(keyring, who)),
  on(api.proposals, (input, call) => ring.listProposals(actingAs(call, input), input)),
  on(api.readLink, (input, call) => ring.previewLinkFile(actingAs(call, input), input.text)),
  on(api.propose, async (input, call) => {
    const expires = ring.parseWhen(input.when, call.keyring.now());
    const proposal = await ring.proposeLink(actingAs(call, input), input.who, { ...input, expires });
    return input.push || isInside(call.keyring, proposal) ? {} : { file: proposal.file };
  }),
  on(api.accept, async (input, call) => {
    const link = await ring.acceptProposal(actingAs(call, input), input.proposal, input);
    return link.pushed || isInside(call.keyring, link) ? {} : { file: link.file };
  }),
  on(
    api.reject,
    async (input, call) => void await ring.rejectProposal(actingAs(call, input), input.proposal, input),
  ),
  on(api.endLink, (input, call) => changing(call, input, (keyring) => ring.endLink(keyring, input.id))),
];

export const identityOperations = (vault: Vault): Operation[] =>
  [storeOperations(vault), statementOperations, hierarchyOperations].flat();
