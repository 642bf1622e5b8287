/** A route is data: the server runs it, and the OpenAPI document is made from it. */
import type { HonoRequest } from "hono";
import type * as v from "valibot";
import { isFingerprint } from "../../core/mod.ts";
import type { Config } from "../config.ts";
import type { Mailer } from "../mail/mailer.ts";
import type { Metrics } from "../metrics.ts";
import { badRequest, type Refusal } from "../refusal.ts";
import type { Store } from "../store/store.ts";
import { fitted, namesJson, readJson, readJsonOrForm } from "./body.ts";
import type { Caller } from "./caller.ts";
import type { Limit } from "./rate-limit.ts";

export const API = "/api/v1";

export interface Services {
  readonly config: Config;
  readonly store: Store;
  readonly mailer: Mailer;
  readonly metrics: Metrics;
}

export interface Call extends Services {
  readonly request: HonoRequest;
  readonly caller: Caller;
  readonly now: number;
}

/** An answer that is not plain JSON with status 200. */
export class Reply {
  constructor(
    readonly status: number,
    /** Bytes are finished: their headers give their ETag, and their coding if they have one. */
    readonly body: string | Uint8Array<ArrayBuffer> | null,
    readonly headers: Readonly<Record<string, string>> = {},
  ) {}

  static json(value: unknown, status = 200, headers: Readonly<Record<string, string>> = {}): Reply {
    return new Reply(status, JSON.stringify(value), { "content-type": "application/json", ...headers });
  }
}

interface Description<Body = unknown, Query = unknown, Result = unknown> {
  /** The operationId, by which generated clients name their methods. A released one never changes. */
  readonly id: string;
  readonly method: "GET" | "POST";
  readonly path: string;
  readonly summary: string;
  /** A POST's own limit per minute. Without one, the route shares a counter with the others of its method. */
  readonly perMinute?: number;
  readonly body?: v.GenericSchema<Body>;
  readonly query?: v.GenericSchema<Query>;
  readonly result?: v.GenericSchema<Result>;
  /** Which web pages may call it: all, whatever ALLOWED_ORIGINS says, or only those that it names, and not by `*`. */
  readonly origins?: "all" | "named";
  /** The body may also come as an HTML form's. */
  readonly takesForm?: boolean;
  /** The media type of an answer that is not JSON. */
  readonly produces?: string;
  /** What other statuses than 200 mean on this route. */
  readonly statuses?: Readonly<Record<number, string>>;
}

interface Options<Body> {
  readonly limit?: Limit | "none";
  readBody?(call: Call): Promise<Body>;
  /** Renders a refusal as something else than JSON. */
  refuse?(refusal: Refusal, call: Call): Reply | undefined;
  /** The ETag that the answer would have, where that costs less than the answer. */
  currentTag?(call: Call, fingerprint: string): Promise<string | undefined>;
}

export interface Route extends Description, Pick<Options<unknown>, "refuse"> {
  readonly limit: Limit | "none";
  currentTag?(call: Call): Promise<string | undefined>;
  run(call: Call): Promise<Reply>;
}

const OTHER_POSTS: Limit = { counter: "POST", perMinute: 30, shared: true };
const OTHER_GETS: Limit = { counter: "GET", perMinute: 200, shared: false };

/** For conditional requests that {@link Options.currentTag} answers, so that a large address book refreshes at once. */
export const UNCHANGED: Limit = { counter: "unchanged", perMinute: 10_000, shared: false };

export const acceptsJson = ({ request }: Call): boolean => namesJson(request.header("accept"));

const notFingerprint = (): Refusal =>
  badRequest("this is not a valid fingerprint", "give all 64 characters, in lower case");

/** The checksum is costly beside a look-up, and what is found has a good one. So it is checked only on a miss. */
function fingerprintIn({ request }: Call): string {
  const text = request.param("fingerprint") ?? "";
  if (/^[a-z0-9]{64}$/.test(text)) return text;
  throw notFingerprint();
}

export function route<Body = undefined, Query = undefined, Result = never>(
  spec: Description<Body, Query, Result> & Options<NoInfer<Body>>,
  handle: (call: Call, input: { body: Body; query: Query; fingerprint: string }) =>
    | NoInfer<Result>
    | Reply
    | Promise<NoInfer<Result> | Reply>,
): Route {
  const { method, path, perMinute } = spec;
  const fallback = method === "POST" ? OTHER_POSTS : OTHER_GETS;
  const hasFingerprint = path.includes(":fingerprint");
  const read = spec.takesForm ? readJsonOrForm : readJson;
  return {
    ...spec,
    limit: spec.limit ?? (perMinute ? { ...fallback, counter: `${method} ${path}`, perMinute } : fallback),
    currentTag: spec.currentTag && ((call) => spec.currentTag!(call, fingerprintIn(call))),
    async run(call) {
      const { request } = call;
      const fingerprint = hasFingerprint ? fingerprintIn(call) : "";
      const query = spec.query && fitted(spec.query, request.query());
      const body = spec.body && await (spec.readBody?.(call) ?? read(request.raw, spec.body));
      let result: Result | Reply;
      try {
        result = await handle(call, { body: body as Body, query: query as Query, fingerprint });
      } catch (error) {
        throw hasFingerprint && !isFingerprint(fingerprint) ? notFingerprint() : error;
      }
      return result instanceof Reply ? result : Reply.json(result);
    },
  };
}
