/** Decides what in the outbox goes when. Nothing is dropped, and nothing goes twice unless the user asks. */
import { EbpError, type ErrorInfo } from "../../core/mod.ts";
import { attempt } from "../../core/base/mod.ts";
import { COVER } from "../../keyring/mod.ts";
import type { Access, Accounts } from "./accounts.ts";
import { compose } from "./compose.ts";
import { Delivery } from "./delivery.ts";
import { dropRecipients, loadDraft, removeDraft, saveDraft } from "./drafts.ts";
import { infoOf } from "./errors.ts";
import type { Imap } from "./imap.ts";
import type { Context } from "./options.ts";
import {
  type Entry,
  entryIds,
  holding,
  loadEntries,
  loadEntry,
  removeEntry,
  saveCopy,
  saveEntry,
} from "./outbox.ts";
import type { Draft, SendOptions } from "./shapes/mod.ts";
import { checkSize, MaybeSent, type Refusal } from "./smtp.ts";

const RETRY_TICKS = 60;
const OVERDUE_MS = 60_000;
/** The pause for a recipient who is put off grows by a minute every four, up to this many. */
const LONGEST_PAUSES = 30;

export interface Outgoing extends Pick<Entry, "id" | "subject" | "mode" | "at" | "state" | "keepCredential"> {
  /** Those who have not been sent it. */
  readonly pending: readonly string[];
  readonly delivered: readonly string[];
  readonly refused: readonly Refusal[];
  readonly overdue: boolean;
  /** How many identities have come back for a message that is held. */
  readonly answers?: number;
  /** Why it has not gone, or not to everyone. */
  readonly error?: ErrorInfo;
  /** Why there is no copy in Sent. The mail itself is not affected. */
  readonly filingError?: ErrorInfo;
}

export class Courier {
  /** Sending credentials that the user let outlive the lock, by account. */
  readonly #kept = new Map<string, Access>();
  /** When to try again, by entry. A lock or an unlock does not wait for it. */
  readonly #notBefore = new Map<string, number>();
  /** The subjects of sealed mail, by entry, until the lock. */
  readonly #subjects = new Map<string, string>();
  readonly #delivery: Delivery;
  readonly #running = new Set<Promise<unknown>>();
  #round?: Promise<void>;

  constructor(
    private readonly context: Context,
    private readonly accounts: Accounts,
    imap: (account: string) => Imap,
    private readonly onChange: () => void,
  ) {
    this.#delivery = new Delivery(context, accounts, imap, (entry, changes) => this.#save(entry, changes));
  }

  #view(entry: Entry): Outgoing {
    const { id, mode, at, state, keepCredential, delivered, refused, error, filingError } = entry;
    const subject = this.#subjects.get(id) ?? entry.subject;
    const overdue = state === "waiting" && this.context.keyring.now() - at > OVERDUE_MS;
    return {
      id,
      subject,
      mode,
      at,
      state,
      keepCredential,
      pending: entry.pending.flat(),
      delivered,
      refused,
      overdue,
      ...entry.invitees && { answers: entry.invitees.flatMap(({ answers }) => answers).length },
      error,
      filingError,
    };
  }

  /** It needs no password. An entry that cannot be read is listed as unsure, and is never sent. */
  list(): Outgoing[] {
    return entryIds(this.context.keyring).flatMap((id): Outgoing[] => {
      try {
        const entry = loadEntry(this.context.keyring, id);
        return entry ? [this.#view(entry)] : [];
      } catch (error) {
        const nobody = { pending: [], delivered: [], refused: [], overdue: false, keepCredential: false };
        return [{
          id,
          subject: "",
          mode: "encrypted",
          at: 0,
          state: "unsure",
          ...nobody,
          error: infoOf(error),
        }];
      }
    }).sort((a, b) => a.at - b.at);
  }

  #hold<T>(id: string, work: () => T | Promise<T>): Promise<T> {
    const running = holding(this.context.keyring, id, work).finally(() => this.#running.delete(running));
    this.#running.add(running);
    return running;
  }

  #save(entry: Entry, changes: Partial<Entry>): void {
    saveEntry(this.context.keyring, Object.assign(entry, changes));
    this.onChange();
  }

  /** Encrypts a saved draft into the outbox and, unless it is scheduled, sends it. If this throws, nothing went. */
  send(id: string, options: SendOptions, onQueued?: (entry: Entry) => unknown): Promise<Outgoing> {
    const { keyring } = this.context;
    return this.#hold(id, async () => {
      if (entryIds(keyring).includes(id)) {
        throw new EbpError("already-exists", "this message is already in the outbox");
      }
      const { epoch } = keyring.session;
      const { draft } = await loadDraft(keyring, id);
      const { settings } = await this.accounts.load(draft.account);
      const access = await this.accounts.access(draft.account, "smtp");
      const { copies, ...composed } = await compose(keyring, settings, draft, options);
      // Nobody may be there to hear it later.
      const isLater = (options.at ?? 0) > keyring.now() && draft.files.length > 0;
      const sizeLimit = isLater ? await this.sizeLimit(draft.account) : undefined;
      const [pending, readers]: string[][][] = [[], []];
      try {
        for await (const copy of copies) {
          checkSize(copy.raw.length, settings.smtp, sizeLimit);
          saveCopy(keyring, id, pending.length, copy.raw);
          pending.push(copy.to);
          readers.push(copy.readers);
        }
      } catch (error) {
        removeEntry(keyring, id);
        throw error;
      }
      const entry: Entry = {
        id,
        account: draft.account,
        ...composed,
        subject: composed.sealedAt === undefined ? draft.subject : COVER.subject,
        mode: draft.mode,
        origin: draft.origin,
        at: options.at ?? keyring.now(),
        keepCredential: !!options.keepCredential,
        state: "waiting",
        pending,
        readers,
        delivered: [],
        refused: [],
        unfiled: settings.saveSent,
      };
      if (epoch === keyring.session.epoch) this.#subjects.set(id, draft.subject);
      this.#save(entry, {});
      await onQueued?.(entry);
      if (entry.keepCredential) this.#kept.set(entry.account, access);
      if (entry.at <= keyring.now()) await this.#process(entry);
      return this.#view(entry);
    });
  }

  /** For a draft that EBP made itself, and which is not left behind. `onQueued` comes before anything goes. */
  async sendNew(draft: Draft, options: SendOptions, onQueued?: (entry: Entry) => unknown): Promise<Outgoing> {
    const { keyring } = this.context;
    try {
      await saveDraft(keyring, draft);
      return await this.send(draft.id, options, onQueued);
    } catch (error) {
      if (!entryIds(keyring).includes(draft.id)) removeDraft(keyring, draft.id);
      throw error;
    }
  }

  sizeLimit(account: string): Promise<number | undefined> {
    return this.#delivery.sizeLimit(account);
  }

  /** The user's "send now" or "try again". It goes only to those who are not known to have it. */
  retry(id: string): Promise<Outgoing> {
    return this.#hold(id, async () => {
      const entry = loadEntry(this.context.keyring, id);
      if (!entry) throw new EbpError("not-found", "that message is no longer in the outbox");
      if (entry.state === "held") {
        throw new EbpError(
          "missing-key",
          "this message waits for keys",
          "send it to those who have answered",
        );
      }
      await this.accounts.load(entry.account);
      const at = Math.min(entry.at, this.context.keyring.now());
      this.#save(entry, {
        filingError: undefined,
        ...entry.state !== "sent" && { state: "waiting", at, refused: [], deferredAt: undefined },
      });
      await this.#process(entry);
      return this.#view(entry);
    });
  }

  /** Takes an entry out of the outbox. It is a draft again, to those who were not sent it. */
  async withdraw(id: string): Promise<void> {
    const { keyring } = this.context;
    await this.#hold(id, async () => {
      if (!entryIds(keyring).includes(id)) {
        throw new EbpError("not-found", "that message has already left the outbox");
      }
      const entry = attempt(() => loadEntry(keyring, id));
      if (entry?.state === "sent") removeDraft(keyring, id);
      else if (entry?.delivered.length) await dropRecipients(keyring, id, entry.delivered);
      if (entry && needsMarking(entry)) await this.#delivery.mark(entry, () => this.#pause(entry));
      for (const { invitation } of entry?.invitees ?? []) if (invitation) await this.#recall(invitation);
      this.#remove(id);
    });
    this.#dropUnneeded();
    this.onChange();
  }

  /** Drops an invitation that has not gone. */
  async #recall(id: string): Promise<void> {
    const { keyring } = this.context;
    await this.#hold(id, () => {
      if (attempt(() => loadEntry(keyring, id))?.delivered.length !== 0) return;
      this.#remove(id);
      removeDraft(keyring, id);
    });
  }

  async #process(entry: Entry): Promise<void> {
    const { keyring } = this.context;
    if (entry.state === "sending") this.#save(entry, { state: "unsure", error: new MaybeSent().toJSON() });
    if (entry.state === "waiting") await this.#delivery.deliver(entry, () => this.#access(entry));
    if (entry.state === "waiting" && entry.error?.code !== "password-needed") {
      this.#pause(entry);
    }
    this.#dropUnneeded();
    if (needsFiling(entry)) await this.#delivery.file(entry);
    if (needsMarking(entry)) await this.#delivery.mark(entry, () => this.#pause(entry));
    if (entry.state !== "sent") return;
    removeDraft(keyring, entry.id);
    if (entry.unfiled || entry.origin) return;
    this.#remove(entry.id);
    this.onChange();
  }

  #remove(id: string): void {
    removeEntry(this.context.keyring, id);
    this.#notBefore.delete(id);
    this.#subjects.delete(id);
  }

  #pause({ id, deferredAt = Infinity }: Entry): void {
    const { keyring, tickMs } = this.context;
    const pauses = Math.min(LONGEST_PAUSES, Math.max(1, (keyring.now() - deferredAt) / 240_000));
    this.#notBefore.set(id, performance.now() + pauses * RETRY_TICKS * tickMs);
  }

  async #access({ account, keepCredential }: Entry): Promise<Access> {
    try {
      return await this.accounts.access(account, "smtp");
    } catch (error) {
      const kept = keepCredential && this.#kept.get(account);
      if (kept) return kept;
      if (infoOf(error).code !== "password-needed") throw error;
      throw new EbpError("password-needed", "EBP is locked", "unlock it, and the message goes");
    }
  }

  #dropUnneeded(): void {
    if (this.#kept.size === 0) return;
    const entries = loadEntries(this.context.keyring).filter(({ keepCredential, state }) =>
      keepCredential && ["waiting", "sending"].includes(state)
    );
    for (const account of this.#kept.keys()) {
      if (!entries.some((entry) => entry.account === account)) this.#kept.delete(account);
    }
  }

  forget(account: string): void {
    this.#kept.delete(account);
    this.#delivery.forget(account);
  }

  forgetSubjects(): void {
    this.#subjects.clear();
  }

  async #learnSubject({ id, sealedAt, state }: Entry): Promise<void> {
    const { keyring } = this.context;
    const { epoch, unlocked } = keyring.session;
    const isHidden = sealedAt !== undefined || state === "held";
    if (!isHidden || state === "sent" || unlocked.size === 0 || this.#subjects.has(id)) return;
    const loaded = await loadDraft(keyring, id).catch(() => undefined);
    if (loaded && epoch === keyring.session.epoch) this.#subjects.set(id, loaded.draft.subject);
  }

  /** Looks at every entry once. */
  round(): Promise<void> {
    return this.#round ??= this.#visitAll().catch(() => {}).finally(() => this.#round = undefined);
  }

  async #visitAll(): Promise<void> {
    const { keyring } = this.context;
    const isDue = (entry: Entry): boolean => {
      const isRested = (this.#notBefore.get(entry.id) ?? 0) <= performance.now();
      if (entry.state === "waiting") return entry.at <= keyring.now() && isRested;
      const hasChores = needsFiling(entry) || (needsMarking(entry) && isRested);
      return entry.state === "sending" || (hasChores && keyring.session.unlocked.size > 0) ||
        (entry.state === "sent" && !entry.unfiled && !entry.origin);
    };
    this.#dropUnneeded();
    for (const entry of loadEntries(keyring)) {
      const wantsKeeping = entry.keepCredential && entry.state === "waiting" &&
        !this.#kept.has(entry.account);
      if (wantsKeeping && keyring.session.unlocked.size > 0) {
        await this.accounts.access(entry.account, "smtp").then(
          (access) => this.#kept.set(entry.account, access),
          () => {},
        );
      }
      await this.#learnSubject(entry);
      if (!isDue(entry)) continue;
      // Another request or process may hold the entry, or have changed it before we got hold of it.
      await this.#hold(entry.id, async () => {
        const current = loadEntry(keyring, entry.id);
        if (current && isDue(current)) await this.#process(current);
      }).catch(() => {});
    }
  }

  /** Lets a message that is being handed over finish, so that it does not end as unsure. */
  async close(): Promise<void> {
    await Promise.allSettled([this.#round, ...this.#running]);
    this.#kept.clear();
  }
}

const needsMarking = ({ origin, delivered }: Entry): boolean => !!origin && delivered.length > 0;

function needsFiling({ unfiled, delivered, filingError }: Entry): boolean {
  return unfiled && delivered.length > 0 && !filingError;
}
