/** Sealing anything, for anyone: text, a file, a folder or a pipe, in the best format that its readers open. */
import { EbpError, type PublicIdentity } from "../../core/mod.ts";
import { hybridStandingOf, isRevoked, passphraseWarning } from "../../core/identity/mod.ts";
import { checkMessageSize } from "../../core/payload/mod.ts";
import {
  type Choice,
  chooseFormat,
  type ContentKind,
  lackingHybrid,
  lookAhead,
  notHybrid,
  type SealFormat,
  writeSealed,
  type Written,
} from "../../core/sealing/mod.ts";
import { collector, sourceOfBytes } from "../../core/stream/mod.ts";
import { fromUtf8, quote, toUtf8 } from "../../core/text/mod.ts";
import type { Relative } from "../../core/trust/mod.ts";
import { type Destination, destinationOfSink, type FileInput } from "../host/io.ts";
import { selfOf } from "../identities/details.ts";
import { announceSigning, isAtHand, unlockForContent, unlockSigner } from "../identities/unlock.ts";
import { nameIn, warnOfHybridKeys } from "../people/hybrid-keys.ts";
import { findRecipients } from "../people/recipients.ts";
import { type Book, glanceAtBook, relativeOf } from "../store/everyone.ts";
import { identityNames } from "../store/identity-file.ts";
import type { Keyring } from "../store/keyring.ts";
import { pinned, selectedName } from "../store/state-file.ts";
import { stoppable, type Watch, watched } from "./files/progress.ts";

export interface SealRequest extends Watch {
  /** As for `findIdentity`. */
  readonly recipients?: readonly string[];
  /** Seals to a passphrase instead. It is asked for once the destination is open. */
  readonly passphrase?: () => Promise<string>;
  /** Someone else chose the passphrase, so sealing does not wait for its strength to be judged. */
  readonly agreed?: boolean;
  /** By default, what goes to people is signed if the user has an identity, and what goes to a passphrase is not. */
  readonly sign?: boolean;
  /** Whether the sender can open it too, as by default. */
  readonly self?: boolean;
  readonly armor?: boolean;
  readonly requireHybrid?: boolean;
  readonly allowExpired?: boolean;
}

export interface SealReport extends Written {
  readonly signed: boolean;
  /** Those for whom it is not sealed. */
  readonly lacking: readonly Relative[];
  /** One line for the user, where it is not sealed: who lacks the key, and what was written instead. */
  readonly notice?: string;
}

const MAX_NAMED = 20;

function namesOf(book: Book, people: readonly PublicIdentity[]): string {
  const more = people.length > MAX_NAMED ? ` and ${people.length - MAX_NAMED} more` : "";
  return people.slice(0, MAX_NAMED).map((each) => nameIn(book, each)).join(", ") + more;
}

/** What will surprise a reader whose program is older. */
function caveatOf(format: SealFormat, kind: ContentKind, armor?: boolean): string {
  if (kind === "folder") return "; EBP 1.0 saves the folder as one file, which is a tar archive";
  return format === "json" && kind !== "text" && armor ? "; the reference itself opens no file as text" : "";
}

function noticeOf(
  book: Book,
  { format, lacking }: Choice,
  lostCopy: boolean,
  caveat: string,
): string | undefined {
  if (format === "sealed") return undefined;
  const instead = format === "json" ? "the reference's format, which shows who it is for" : "an older stream";
  return `not sealed, as ${namesOf(book, lacking)} ${lacking.length > 1 ? "have" : "has"} no hybrid key: ` +
    `this is ${instead}, and rests on ML-KEM alone${
      lostCopy ? "; it has no room for your own copy" : ""
    }${caveat}`;
}

/** The sender's public side, unless they are revoked: a thief may hold those keys. */
function ownReader(book: Book): PublicIdentity | undefined {
  const { name, identity } = selfOf(book);
  if (!isRevoked(identity)) return identity;
  book.keyring.warn(`your identity ${quote(name)} is revoked, so it gets no copy`);
}

/** `open` is called before any password is asked for. A destination that is a `terminal` gets text. */
export async function sealTo(
  caller: Keyring,
  input: FileInput & { readonly kind?: "folder" | "mail" },
  request: SealRequest & { open(format: SealFormat): Destination & { readonly terminal?: boolean } },
): Promise<SealReport> {
  try {
    const { recipients: whos = [], passphrase: ask, requireHybrid, allowExpired } = request;
    if (ask && (whos.length > 0 || requireHybrid)) {
      const hint = `leave out ${requireHybrid ? "--require-hybrid" : "-r"} or --symmetric`;
      throw new EbpError(
        "invalid-argument",
        "a thing is sealed either to recipients or to a passphrase",
        hint,
      );
    }
    const [keyring, book] = [pinned(caller), await glanceAtBook(pinned(caller))];
    const people = ask ? [] : await findRecipients(book, whos, allowExpired);
    const lacking = lackingHybrid(people);
    warnOfHybridKeys(book, people);
    if (lacking.length > 0 && requireHybrid) throw notHybrid(namesOf(book, lacking), "required");
    const hasIdentity = caller.identity !== undefined || identityNames(keyring).length > 0;
    const signed = request.sign ?? (!ask && hasIdentity);
    if (!ask && !signed && request.sign === undefined) {
      keyring.warn('this is not signed, as you have no identity; "ebp generate" makes one');
    }
    const source = watched(input, request, { stage: "encrypting", done: 0, total: input.size });
    const content = await lookAhead(source, input, lacking.length > 0);
    const choice = chooseFormat(people, content, signed);
    const refuseText = (): never => {
      throw notHybrid(namesOf(book, lacking), "text");
    };
    if (choice.format === "stream" && request.armor) refuseText();
    const opened = request.open(choice.format);
    using destination = stoppable(opened, request);
    if (choice.format === "stream" && opened.terminal) refuseText();

    const signer = signed ? await unlockSigner(book, allowExpired) : undefined;
    let self = ask || !hasIdentity || request.self === false ? undefined : signer ?? ownReader(book);
    const needsCopy = !!self && !people.some(({ fingerprint }) => fingerprint === self!.fingerprint);
    if (needsCopy && !signer && choice.format !== "json") {
      // Of two stated keys, only the secret keys tell which is the user's own.
      const isSure = !!self!.hybridKey && !hybridStandingOf(self!).conflict;
      if (!isSure && (self!.hybridKey || requireHybrid || await isAtHand(keyring, selectedName(keyring)))) {
        self = await unlockForContent(keyring);
      } else if (!isSure && choice.format === "sealed") {
        keyring.warn('your own copy rests on ML-KEM alone, until you run "ebp upgrade"');
      }
    }
    const [passphrase, armor] = [await ask?.(), request.armor || opened.terminal];
    const written = await writeSealed(
      content,
      destination,
      passphrase === undefined ? people : { passphrase },
      choice,
      {
        signer,
        self,
        allowExpired,
        now: keyring.now(),
        armor,
        engine: keyring.host.streamEngine(),
        onSigning: () => announceSigning(keyring, signer!),
      },
    );
    await destination.commit();
    // Only now, as the dictionaries and Argon2 together would take too much memory.
    const weakness = passphrase && !request.agreed && await passphraseWarning(passphrase);
    if (weakness) keyring.warn(weakness);
    return {
      ...written,
      signed,
      lacking: lacking.map(({ fingerprint }) => relativeOf(book, fingerprint)),
      notice: noticeOf(
        book,
        choice,
        needsCopy && !choice.ownCopy,
        caveatOf(choice.format, content.kind, armor),
      ),
    };
  } finally {
    input.close?.();
  }
}

/** Text in, armored text out. */
export async function sealText(
  keyring: Keyring,
  text: string,
  request: SealRequest,
): Promise<SealReport & { armor: string }> {
  checkMessageSize(text);
  const [bytes, sink] = [toUtf8(text), collector()];
  const report = await sealTo(keyring, { ...sourceOfBytes(bytes), size: bytes.length }, {
    ...request,
    armor: true,
    open: () => destinationOfSink(sink),
  });
  return { ...report, armor: fromUtf8(sink.bytes(), "the text") };
}
