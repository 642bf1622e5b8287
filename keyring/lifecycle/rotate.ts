/** Moving to a new identity, and following a contact who has. */
import { EbpError, type Identity, type PublicIdentity, type SigningType } from "../../core/mod.ts";
import {
  addStatement,
  attachDetail,
  attempt,
  holdSecret,
  identityFromSeeds,
  isRevoked,
  namedBy,
  quote,
  secretBytes,
  withPassword,
} from "../../core/internal/mod.ts";
import { addressHashes } from "../addresses.ts";
import { type Book, openBook, withRelatives } from "../book.ts";
import { addContact, changeNotes, contactNamed, learn, renameContact } from "../contacts.ts";
import { revokeSelf, selfOf } from "../details.ts";
import { checkPlacement, type NewPassword, storeIdentity } from "../identities.ts";
import type { Keyring } from "../keyring.ts";
import { profileOf } from "../profile.ts";
import { configuredServer, requireServer } from "../server/address.ts";
import { publish } from "../server/publish.ts";
import { fetchPublished, isPublished } from "../server/records.ts";
import { contactNames } from "../store/contact-file.ts";
import { identityNames } from "../store/identity-file.ts";
import { freeName } from "../store/names.ts";
import { changeState } from "../store/state.ts";
import { announceSigning, unlock } from "../unlock.ts";
import { findIdentity, tidyFingerprint } from "../who.ts";
import { linksOf } from "./hierarchy.ts";
import { state } from "./statements.ts";

interface RotateOptions {
  /** The successor's name. Defaults to a free one. */
  readonly name?: string;
  /** A revoked identity whose file is lost, named as a contact. Defaults to the selected identity. */
  readonly replaces?: string;
  readonly signingType?: SigningType;
  readonly expires?: number;
  /** Asked if `newPassword` is set, or if the old identity is revoked, whose password may be lost. */
  readonly password: NewPassword;
  readonly newPassword?: boolean;
  readonly revoke?: boolean;
  readonly reason?: string;
  readonly push?: boolean;
}

interface Rotation {
  readonly name: string;
  readonly fingerprint: string;
  readonly previous: { readonly name: string; readonly fingerprint: string; readonly revoked: boolean };
  /** `claimed` where the old identity was revoked already, and could not sign. */
  readonly basis: "linked" | "claimed";
  readonly pushed: boolean;
}

function outgoing(book: Book, { replaces }: RotateOptions): ReturnType<typeof selfOf> {
  if (replaces === undefined) return selfOf(book);
  const { name = "identity", identity } = findIdentity(book, replaces);
  return { name, identity };
}

/** The successor that an interrupted run left behind. A second one would show to every contact as a conflict. */
function unfinishedSuccessor(
  book: Book,
  old: PublicIdentity,
  name?: string,
): Book["own"][number] | undefined {
  const successors = book.own.filter((own) => {
    const identity = attempt(() => book.find(own.fingerprint)?.identity);
    return identity && !isRevoked(identity) && namedBy(identity, "predecessor").includes(old.fingerprint);
  });
  const wanted = successors.find((own) => (name ?? own.name) === own.name);
  if (wanted || successors.length === 0) return wanted;
  throw new EbpError(
    "conflict",
    `this identity already has the successor ${quote(successors[0].name)}`,
    "to finish that rotation, give no name; to move on, rotate the successor",
  );
}

async function makeSuccessor(
  book: Book,
  old: ReturnType<typeof selfOf>,
  options: RotateOptions,
): Promise<Book["own"][number]> {
  const { keyring } = book;
  const name = checkPlacement(keyring, {
    name: options.name ??
      freeName(old.name.replace(/-\d+$/, ""), [...identityNames(keyring), ...contactNames(keyring)]),
  });
  if (linksOf(book, old.identity).some(({ state }) => state === "active")) {
    keyring.warn('hierarchy links do not pass to a successor; make new ones with "ebp hierarchy propose"');
  }
  const { epoch } = keyring.session;
  const previous = isRevoked(old.identity) ? undefined : await unlock(keyring, old.name);
  const fresh = await identityFromSeeds(options.signingType ?? old.identity.signingType);
  let next = previous && !options.newPassword
    ? underPasswordOf(previous, fresh)
    : await withPassword(fresh, await options.password(name));
  announceSigning(keyring, next);
  for (const { path, value } of old.identity.details) {
    next = await attachDetail(next, path, value, keyring.now());
  }
  next = await addStatement(next, { kind: "predecessor", subject: old.identity.fingerprint }, keyring.now());
  if (options.expires !== undefined) {
    next = await addStatement(next, { kind: "expiry", expires: options.expires }, keyring.now());
  }
  return await storeIdentity(keyring, next, { name }, epoch);
}

function underPasswordOf(previous: Identity, identity: Identity): Identity {
  const { salt, key } = secretBytes(previous).storage!;
  return {
    ...identity,
    secret: holdSecret({ ...secretBytes(identity), storage: { salt, key: Uint8Array.from(key) } }),
  };
}

/**
 * Makes the selected identity's successor. Each step is skipped if it has been done, and the switch of the current
 * identity comes last, so an interrupted run is finished by running it again.
 */
export async function rotate(keyring: Keyring, options: RotateOptions): Promise<Rotation> {
  if (options.push) {
    requireServer(keyring);
    // An emergency certificate may have been used on another machine.
    const record = await fetchPublished(
      keyring,
      outgoing(await openBook(keyring), options).identity.fingerprint,
    );
    if (record) await learn(keyring, record.identity);
  }
  const book = await openBook(keyring);
  const old = outgoing(book, options);
  if (options.replaces !== undefined && !isRevoked(old.identity)) {
    const hint = 'revoke it first with "ebp revoke --certificate FILE"; if you still have it, use --identity';
    throw new EbpError(
      "invalid-argument",
      `${quote(old.name)} is not revoked, so it must name its successor itself`,
      hint,
    );
  }
  const { name, fingerprint } = unfinishedSuccessor(book, old.identity, options.name) ??
    await makeSuccessor(book, old, options);
  const [asOld, asNew] = [{ ...keyring, identity: old.name }, { ...keyring, identity: name }];
  const [wasRevoked, wasLinked] = [
    isRevoked(old.identity),
    namedBy(old.identity, "successor").includes(fingerprint),
  ];
  if (!wasRevoked && !wasLinked) await state(asOld, { kind: "successor", subject: fingerprint });
  if (options.push) {
    await publish(asNew);
    // A revoked record takes nothing more, so the link goes up before any revocation is even signed.
    if (
      options.replaces === undefined &&
      (!wasRevoked || wasLinked || await isPublished(keyring, old.identity.fingerprint))
    ) {
      await publish(asOld, () => false);
    }
  }
  if (options.revoke && !wasRevoked) {
    await revokeSelf(asOld, { reason: options.reason ?? "Replaced by a successor" });
    if (options.push) await publish(asOld, () => false);
  }
  await changeState(keyring, { currentIdentity: name });
  const previous = {
    name: old.name,
    fingerprint: old.identity.fingerprint,
    revoked: wasRevoked || !!options.revoke,
  };
  return {
    name,
    fingerprint,
    previous,
    basis: wasRevoked && !wasLinked ? "claimed" : "linked",
    pushed: !!options.push,
  };
}

/**
 * Gives a contact's name, note and address to its successor, which the user names by its whole fingerprint.
 * The old identity stays a contact under another name, so that its old signatures can still be checked.
 */
export async function switchContact(
  keyring: Keyring,
  who: string,
  successor: string,
): Promise<{ name: string; fingerprint: string; previousName: string }> {
  const [name, fingerprint, book] = [
    await contactNamed(keyring, who),
    tidyFingerprint(successor),
    await openBook(keyring),
  ];
  const old = book.contacts.find((contact) => contact.name === name);
  const offered = old ? (await profileOf(book, book.find(old.fingerprint)!)).successors : [];
  if (!old || !offered.some((each) => each.fingerprint === fingerprint)) {
    throw new EbpError(
      "not-found",
      `${quote(successor)} is not a known successor of ${quote(name)}`,
      '"ebp refresh" shows the successors',
    );
  }
  const record = configuredServer(keyring) ? await fetchPublished(keyring, fingerprint) : undefined;
  const quiet = { ...keyring, warn() {} };
  // Added first, under a name of its own, so that a failure loses nothing.
  const added = await addContact(
    quiet,
    record?.identity ?? withRelatives(book, book.find(fingerprint)!.identity),
    { verified: record?.verified },
  );
  const { to: previousName } = await renameContact(
    keyring,
    name,
    freeName(`${name}-old`, contactNames(keyring)),
  );
  await renameContact(keyring, added.name, name);
  const handedOver = addressHashes(old.details, old.notes.email).filter((hash) =>
    !old.notes.contested.includes(hash)
  );
  await changeNotes(
    keyring,
    previousName,
    ({ notes }) => ({ email: undefined, contested: [...notes.contested, ...handedOver] }),
  );
  await changeNotes(keyring, name, ({ notes }) => ({
    alias: notes.alias ?? old.notes.alias,
    description: notes.description ?? old.notes.description,
    email: notes.email ?? old.notes.email,
    revealed: { ...old.notes.revealed, ...notes.revealed },
    contested: notes.contested.filter((hash) => !handedOver.includes(hash)),
  }));
  if (old.details.length > 0 && (await openBook(keyring)).find(fingerprint)!.identity.details.length === 0) {
    keyring.warn(
      `the new identity of ${quote(name)} came without details; import its own export to get their address`,
    );
  }
  return { name, fingerprint, previousName };
}
