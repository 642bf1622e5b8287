/** An account's IMAP connections: one for commands, and one that waits for news of the inbox. */
import type { ConnectionOptions } from "node:tls";
import { ImapFlow, type ImapFlowOptions } from "imapflow";
import type { ErrorInfo } from "../../core/mod.ts";
import type { Access } from "./accounts.ts";
import { explain, infoOf, lockedMeanwhile, mayPass } from "./errors.ts";
import type { Context } from "./options.ts";
import { MAIL_LIMITS, type Server } from "./shapes/mod.ts";
import { type Certificate, certificateOf, LOOK_ONLY, tlsOptions } from "./tls.ts";

const LONGEST_PAUSE_TICKS = 60;

function clientFor(
  { timeoutMs }: Context,
  server: Server,
  tls: ConnectionOptions,
  auth?: ImapFlowOptions["auth"],
): ImapFlow {
  const client = new ImapFlow({
    host: server.host,
    port: server.port,
    secure: server.security === "tls",
    doSTARTTLS: server.security === "starttls" || undefined,
    tls,
    auth,
    logger: false,
    clientInfo: { name: "EBP", version: false, vendor: false, "support-url": false },
    disableAutoIdle: true,
    // Compressing secrets together with what strangers send lets sizes give them away.
    disableCompression: true,
    connectionTimeout: timeoutMs / 3,
    greetingTimeout: timeoutMs / 3,
    socketTimeout: timeoutMs,
    maxIdleTime: timeoutMs * 0.75,
    maxLineLength: 32 * 1024 * 1024,
    maxLiteralSize: MAIL_LIMITS.messageBytes + 1,
    maxResponseSize: MAIL_LIMITS.messageBytes + 1024 * 1024,
  });
  // Each failure also rejects the command in progress, and closes the connection.
  return client.on("error", () => {});
}

export function connectImap(context: Context, access: Access): Promise<ImapFlow> {
  const { server } = access;
  return access.attempt(async (credential) => {
    const client = clientFor(context, server, tlsOptions(context, server), {
      user: server.user,
      ...credential,
    });
    try {
      await client.connect();
      return client;
    } catch (error) {
      client.close();
      throw explain(error, server);
    }
  });
}

export async function imapCertificate(context: Context, server: Server): Promise<Certificate | undefined> {
  const client = clientFor(context, server, LOOK_ONLY);
  let certificate: Certificate | undefined;
  // Without a credential, connecting fails just after TLS is up; the socket is there only until then.
  const upgrade = client.upgradeToSTARTTLS.bind(client);
  client.upgradeToSTARTTLS = async () => {
    const upgraded = await upgrade();
    certificate = certificateOf((client as unknown as { socket: unknown }).socket);
    return upgraded;
  };
  await client.connect().catch(() => {});
  client.close();
  return certificate;
}

export class Imap {
  /** Why new mail is not being watched for just now. */
  trouble?: ErrorInfo;
  readonly #open = new Set<ImapFlow>();
  #worker?: Promise<{ client: ImapFlow; server: Server }>;
  #watching = false;
  #wake?: () => void;
  #closed = false;

  constructor(
    private readonly context: Context,
    private readonly access: () => Promise<Access>,
    private readonly onChange: () => void,
  ) {}

  async #connect(): Promise<{ client: ImapFlow; server: Server }> {
    const access = await this.access();
    const client = await connectImap(this.context, access);
    if (this.#closed) {
      client.close();
      throw lockedMeanwhile();
    }
    this.#open.add(client.on("close", () => this.#open.delete(client)));
    return { client, server: access.server };
  }

  /** Runs commands, connecting first if need be. Work that is safe to repeat gets a second connection. */
  async run<T>(work: (client: ImapFlow) => Promise<T>, { repeatable = true } = {}): Promise<T> {
    for (let isFirst = true;; isFirst = false) {
      if (this.#closed) throw lockedMeanwhile();
      const worker = this.#worker ??= this.#connect();
      const drop = (): void => void (this.#worker === worker && (this.#worker = undefined));
      const { client, server } = await worker.catch((error) => (drop(), Promise.reject(error)));
      const wasUsable = client.usable;
      try {
        if (!wasUsable) throw new Error("closed");
        const result = await work(client);
        // imapflow answers some commands with `false` when the connection drops, which can pass for "nothing".
        if (client.usable || !repeatable) return result;
        throw new Error("closed");
      } catch (error) {
        if (client.usable) throw explain(error, server);
        drop();
        if (this.#closed) throw lockedMeanwhile();
        if (!isFirst || (wasUsable && !repeatable)) throw explain(new Error("closed"), server);
      }
    }
  }

  /** Waits in IDLE, and comes back after a dropped connection. A refused login is not tried again unasked. */
  async watch(): Promise<void> {
    if (this.#watching) return;
    this.#watching = true;
    for (let failures = 0; !this.#closed; failures++) {
      let client: ImapFlow | undefined;
      try {
        ({ client } = await this.#connect());
        await client.mailboxOpen("INBOX", { readOnly: true });
        client.on("exists", this.onChange).on("expunge", this.onChange).on("flags", this.onChange);
        this.#report(undefined);
        const since = performance.now();
        while (client.usable && !this.#closed) {
          if (await client.idle() === false || client.usable) await this.#pause(1);
        }
        if (performance.now() - since > this.context.timeoutMs / 2) failures = 0;
      } catch (error) {
        const trouble = infoOf(error);
        if (!client && trouble.message !== this.trouble?.message) this.#report(trouble);
        if (!client && !mayPass(error)) break;
      } finally {
        client?.close();
      }
      await this.#pause(Math.min(2 ** failures, LONGEST_PAUSE_TICKS));
    }
    this.#watching = false;
  }

  #report(trouble: ErrorInfo | undefined): void {
    this.trouble = trouble;
    this.onChange();
  }

  #pause(ticks: number): Promise<void> {
    return new Promise((resolve) => {
      if (this.#closed) return resolve();
      const timer = setTimeout(resolve, ticks * this.context.tickMs);
      this.#wake = () => (clearTimeout(timer), resolve());
    });
  }

  close(): void {
    this.#closed = true;
    this.#worker = undefined;
    this.#wake?.();
    for (const client of this.#open) client.close();
  }
}
