/** The agent's own process, which `ebp unlock` starts. See docs/spec/agent.md. */
import { dirname, parse } from "node:path";
import * as v from "valibot";
import { EbpError } from "../../core/mod.ts";
import { hashHex } from "../../core/crypto/mod.ts";
import { conform, count } from "../../core/text/mod.ts";
import { denoHost, useNativePrimitives, writeAllSync } from "../../keyring/host/deno/mod.ts";
import { ioError, openKeyring } from "../../keyring/mod.ts";
import { libc } from "../system/libc.ts";
import { catchSignals } from "../system/signals.ts";
import { HeldKeys } from "./held-keys.ts";
import { type Post, takePost } from "./listen.ts";
import { rehearse } from "./rehearse.ts";
import {
  agentFolder,
  type Frame,
  GREETING_BYTES,
  greetingLimit,
  hangUp,
  PROTOCOL,
  receive,
  send,
} from "./wire.ts";

const CHECK_MS = 1000;
/** How long it waits for its first keys. */
const EMPTY_MS = 30_000;
const PR_SET_DUMPABLE = 4;

type Call =
  | { op: "use"; fingerprint: string; request: unknown }
  | { op: "add"; name: string; ms: number; idle: boolean }
  | { op: "lock"; name?: string };

const call: v.GenericSchema<Call> = v.variant("op", [
  v.object({ op: v.literal("use"), fingerprint: v.string(), request: v.unknown() }),
  v.object({ op: v.literal("add"), name: v.string(), ms: count, idle: v.boolean() }),
  v.object({ op: v.literal("lock"), name: v.optional(v.string()) }),
]);

class AgentProcess {
  #hasHeld = false;

  constructor(private readonly post: Post, private readonly keys: HeldKeys) {}

  #shut(): void {
    this.keys.forget();
    this.post.leave();
  }

  end(): never {
    this.#shut();
    Deno.exit(0);
  }

  async #check(): Promise<void> {
    await this.keys.prune();
    const isDone = this.keys.list.length === 0 && (this.#hasHeld || performance.now() > EMPTY_MS);
    if (isDone || !this.post.isReachable()) this.end();
  }

  async #reply(connection: Deno.Conn, { head, data }: Frame<unknown>): Promise<void> {
    const asked = conform(call, head, "the request to the agent");
    if (asked.op === "use") {
      const result = await this.keys.use(asked.fingerprint, asked.request, data);
      return await send(connection, result ? {} : { locked: true }, result).finally(() => result?.fill(0));
    }
    if (asked.op === "add") {
      await this.keys.add(asked.name, data, asked);
      if (!this.#hasHeld) setTimeout(rehearse);
      this.#hasHeld = true;
    } else this.keys.forget(asked.name);
    const identities = this.keys.list;
    if (identities.length > 0) return await send(connection, { identities });
    // All is cleared away before the caller hears of it, so that it can start another agent at once.
    this.#shut();
    await send(connection, { identities }).finally(() => this.end());
  }

  async #isGreeted(connection: Deno.Conn): Promise<boolean> {
    using _limit = greetingLimit(connection);
    const { head } = await receive<{ token?: unknown }>(connection, GREETING_BYTES);
    // Hashes are compared, so that the time taken tells nothing of the token.
    return hashHex(String(head.token)) === hashHex(this.post.address.callerToken);
  }

  /** Ends with an error when the caller hangs up. */
  async #converse(connection: Deno.Conn): Promise<void> {
    if (!await this.#isGreeted(connection)) return;
    await this.#check();
    await send(connection, {
      token: this.post.address.agentToken,
      protocol: PROTOCOL,
      identities: this.keys.list,
    });
    for (;;) {
      const frame = await receive(connection);
      await this.#reply(connection, frame).catch((error) =>
        // An unforeseen error's own text may quote its input.
        send(connection, {
          error: error instanceof EbpError
            ? error
            : new EbpError("internal", "the agent met an unforeseen error", "please report it"),
        })
      ).finally(() => frame.data.fill(0));
    }
  }

  async serve(): Promise<never> {
    setInterval(() => this.#check(), CHECK_MS);
    for (;;) {
      // It fails while too many callers are connected at once.
      const connection = await this.post.listener.accept()
        .catch(() => new Promise<void>((done) => setTimeout(done, 50)));
      if (connection) this.#converse(connection).catch(() => {}).finally(() => hangUp(connection));
    }
  }
}

/** The one line that its starter waits for. */
function report(outcome: { error?: EbpError }): void {
  try {
    writeAllSync(Deno.stdout, new TextEncoder().encode(`${JSON.stringify(outcome)}\n`));
  } catch {
    // The starter was interrupted.
  }
}

/** `dir` is the store. `loopback` is for a system without Unix sockets, and is chosen by itself on Windows. */
export async function runAgent(dir: string, loopback?: boolean): Promise<never> {
  // Keeps the user's other programs from tracing this one, or reading its memory.
  libc()?.prctl?.(PR_SET_DUMPABLE, 0n);
  // A drive can be ejected whatever folder this was started in.
  Deno.chdir(parse(dir).root);
  useNativePrimitives({ serving: true });
  const post = await takePost(dir, loopback).catch((error) => {
    report({ error: ioError(error, "start the agent in", agentFolder(dir)) });
    Deno.exit(1);
  });
  const agent = post && new AgentProcess(post, new HeldKeys(openKeyring(denoHost(dirname(dir)))));
  if (agent) catchSignals(() => agent.end());
  report({});
  return agent ? await agent.serve() : Deno.exit(0);
}
