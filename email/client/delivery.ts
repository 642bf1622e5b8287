/** What an entry of the outbox needs of the servers: handing it over, filing its copy, and marking what it answers. */
import { concatBytes } from "@noble/hashes/utils.js";
import { EbpError } from "../../core/mod.ts";
import { checkReaders } from "../../keyring/mod.ts";
import type { Access, Accounts } from "./accounts.ts";
import { sealAgain } from "./compose.ts";
import { loadDraft } from "./drafts.ts";
import { redate } from "./encode.ts";
import { infoOf, mayPass } from "./errors.ts";
import type { Imap } from "./imap.ts";
import { fileSentCopy, setFlag } from "./mailbox.ts";
import type { Context } from "./options.ts";
import { type Entry, loadCopy, noteInvited, saveCopy } from "./outbox.ts";
import { MaybeSent, type Refusal, Smtp } from "./smtp.ts";

/** How far the date inside sealed mail may be from the time at which it goes. */
const DATE_SLACK_MS = 120_000;
/** As long as a mail server would keep trying (RFC 5321, 4.5.4.1). */
const GIVE_UP_MS = 4 * 24 * 3600_000;

export class Delivery {
  /** What each account's server last said it takes. */
  readonly #sizeLimits = new Map<string, number | undefined>();

  constructor(
    private readonly context: Context,
    private readonly accounts: Accounts,
    private readonly imap: (account: string) => Imap,
    private readonly save: (entry: Entry, changes: Partial<Entry>) => void,
  ) {}

  /** The largest message that an account's server takes. Undefined if it does not say, or cannot be asked now. */
  async sizeLimit(account: string): Promise<number | undefined> {
    if (!this.#sizeLimits.has(account)) {
      const access = await this.accounts.access(account, "smtp");
      (await this.#connect(account, access).catch(() => undefined))?.close();
    }
    return this.#sizeLimits.get(account);
  }

  async #connect(account: string, access: Access): Promise<Smtp> {
    const smtp = await Smtp.open(this.context, access);
    this.#sizeLimits.set(account, smtp.sizeLimit);
    return smtp;
  }

  async deliver(entry: Entry, getAccess: () => Promise<Access>): Promise<void> {
    const { keyring } = this.context;
    let smtp: Smtp | undefined;
    try {
      const access = await getAccess();
      const readers = entry.pending.flatMap((to, index) => to.length > 0 && entry.readers?.[index] || []);
      await checkReaders(keyring, readers);
      smtp = await this.#connect(entry.account, access);
      // Whoever was refused for good is tried again only when the user asks.
      entry.refused = entry.refused.filter(({ temporary }) => !temporary);
      if (entry.delivered.length === 0) await this.#date(entry);
      for (const [index, pending] of entry.pending.entries()) {
        const to = pending.filter((address) => !isAmong(entry.refused, address));
        if (to.length === 0) continue;
        const raw = await this.#copy(entry, index);
        smtp.check(raw);
        this.save(entry, { state: "sending" });
        entry.refused.push(...await smtp.send(entry.from, to, raw));
        entry.pending[index] = pending.filter((address) => isAmong(entry.refused, address));
        entry.delivered.push(...to.filter((address) => !isAmong(entry.refused, address)));
      }
    } catch (failure) {
      const error = infoOf(failure);
      const mayWait = mayPass(failure) || error.code === "password-needed";
      const state = failure instanceof MaybeSent ? "unsure" : mayWait ? "waiting" : "failed";
      if (state !== entry.state || error.message !== entry.error?.message) {
        this.save(entry, { state, error });
      }
      return;
    } finally {
      smtp?.close();
    }
    this.save(entry, outcomeOf(entry, keyring.now()));
    if (entry.state === "sent") noteInvited(keyring, entry.id, keyring.now());
  }

  /** Mail is dated when it goes. Sealed mail that cannot be sealed again, as under the lock, keeps its date. */
  async #date(entry: Entry): Promise<void> {
    const { keyring } = this.context;
    const { id, messageId, readers = [], sealedAt } = entry;
    const now = entry.dated = keyring.now();
    if (sealedAt === undefined || entry.byPassphrase || Math.abs(now - sealedAt) <= DATE_SLACK_MS) return;
    try {
      const { draft } = await loadDraft(keyring, id);
      const { settings } = await this.accounts.load(entry.account);
      let index = 0;
      for await (const raw of sealAgain(keyring, settings, draft, { messageId, readers }, now)) {
        saveCopy(keyring, id, index++, raw);
      }
      this.save(entry, { sealedAt: now });
    } catch (error) {
      if (!(error instanceof EbpError)) throw error;
    }
  }

  async #copy({ id, dated, at }: Entry, index: number): Promise<Uint8Array> {
    return redate(await loadCopy(this.context.keyring, id, index), dated ?? at);
  }

  /** A message that is gone, or a server that keeps no such mark, is no trouble worth telling. */
  async mark(entry: Entry, pause: () => void): Promise<void> {
    const { ref: { uid, ...place }, mark } = entry.origin!;
    try {
      await this.accounts.load(place.account);
      await this.imap(place.account).run((client) => setFlag(client, { ...place, uids: [uid] }, mark, true));
    } catch (failure) {
      if (infoOf(failure).code === "password-needed") return;
      if (mayPass(failure)) return pause();
    }
    this.save(entry, { origin: undefined });
  }

  async file(entry: Entry): Promise<void> {
    try {
      await this.accounts.load(entry.account);
      const raw = concatBytes(
        new TextEncoder().encode(entry.bccHeader),
        await this.#copy(entry, 0),
      );
      await this.imap(entry.account).run((client) => fileSentCopy(client, entry.messageId, raw));
      this.save(entry, { unfiled: false });
    } catch (failure) {
      const filingError = infoOf(failure);
      // Only the sending credential outlives the lock, so the copy is filed after the next unlock.
      if (filingError.code !== "password-needed") this.save(entry, { filingError });
    }
  }

  forget(account: string): void {
    this.#sizeLimits.delete(account);
  }
}

const isAmong = (refused: readonly Refusal[], address: string): boolean =>
  refused.some((each) => each.address === address);

/** What becomes of an entry once the server has answered for every recipient. */
function outcomeOf({ refused, ...entry }: Entry, now: number): Partial<Entry> {
  if (refused.length === 0) return { state: "sent", error: undefined };
  const listed = (some: readonly Refusal[]): string => some.map(({ address }) => address).join(", ");
  const deferred = refused.filter(({ temporary }) => temporary);
  const { deferredAt = now } = entry;
  if (deferred.length > 0 && now - deferredAt < GIVE_UP_MS) {
    const message = `the server cannot take mail for ${listed(deferred)} just now`;
    return { state: "waiting", deferredAt, error: { code: "unavailable", message, hint: "EBP tries again" } };
  }
  const message = `the server refused ${listed(refused)}`;
  return { state: "failed", error: { code: "rejected", message, hint: "check the address" } };
}
