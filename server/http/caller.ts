/** Who is asking, and whether their Host is acceptable. */
import { isIP } from "node:net";
import { type Config, isLoopbackHost } from "../config.ts";
import { Refusal } from "../refusal.ts";

const FORWARDING = ["x-forwarded-for", "x-real-ip", "forwarded", "x-forwarded-host", "x-forwarded-proto"];

export class Caller {
  constructor(
    private readonly request: Request,
    private readonly connection: Deno.ServeHandlerInfo<Deno.NetAddr>,
    private readonly config: Config,
  ) {}

  /** With its port. Taken from the URL, as HTTP/2 has no Host header. */
  get host(): string {
    return this.request.url.split("/", 3)[2].toLowerCase();
  }

  get #hostname(): string {
    return this.host.replace(/:\d+$/, "");
  }

  get #peer(): string {
    return plainAddress(this.connection.remoteAddr.hostname);
  }

  /** From the server's own machine, and not through a proxy on it, declared or not. */
  get isLocal(): boolean {
    return isLoopbackHost(this.#peer) && isLoopbackHost(this.#hostname) &&
      !FORWARDING.some((name) => this.request.headers.has(name));
  }

  /** What rate limits count by: an IPv4 address, or the /64 that one IPv6 customer holds. */
  get network(): string {
    const { headers } = this.request;
    const forwarded = this.config.trustProxy &&
      (headers.get("x-forwarded-for")?.split(",")[0] ?? headers.get("x-real-ip"))?.trim();
    const address = forwarded && isIP(forwarded) ? plainAddress(forwarded) : this.#peer;
    if (!address.includes(":")) return address;
    const [head, tail = []] = address.split("::").map((half) => half.split(":").filter(Boolean));
    const groups = [...head, ...Array(Math.max(0, 8 - head.length - tail.length)).fill("0"), ...tail];
    return groups.slice(0, 4).map((group) => parseInt(group, 16).toString(16)).join(":");
  }

  /** Refuses a foreign Host. A route that is `forDomains` also answers under the names of the mail domains. */
  admitHost(forDomains: boolean): void {
    const { expectedHosts, wellKnownDomains } = this.config;
    const isServedDomain = forDomains && wellKnownDomains.includes(this.#hostname);
    if (expectedHosts.length > 0 && !isServedDomain && !expectedHosts.includes(this.#hostname)) {
      throw new Refusal(403, "rejected", "this server does not answer to that host name");
    }
  }
}

function plainAddress(address: string): string {
  return address.replace(/^::ffff:(?=\d+\.)/i, "");
}
