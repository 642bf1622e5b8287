/** Listening on both loopback addresses, and nothing else. */
import { EbpError } from "../../core/mod.ts";

interface Listener {
  readonly port: number;
  close(): Promise<void>;
}

type Handler = (request: Request) => Response | Promise<Response>;

/**
 * "localhost" means either address, so one that is left free is one on which another user can pose as EBP.
 * `words` are for errors: how the port is chosen, and who is likely to hold it.
 */
export async function listen(
  wanted: number,
  handler: Handler,
  onError: (error: unknown) => void,
  words = { setting: "GUI_BACKEND_PORT", rival: "EBP for another home" },
): Promise<Listener> {
  const stop = new AbortController();
  const servers: Deno.HttpServer<Deno.NetAddr>[] = [];
  const serve = (hostname: string, port: number): number =>
    servers.push(Deno.serve({
      hostname,
      port,
      signal: stop.signal,
      onListen() {},
      onError(error) {
        onError(error);
        return new Response(null, { status: 500 });
      },
    }, handler));
  async function close(): Promise<void> {
    stop.abort();
    await Promise.all(servers.map((server) => server.finished));
  }

  try {
    serve("127.0.0.1", wanted);
    const { port } = servers[0].addr;
    try {
      serve("::1", port);
    } catch (error) {
      // Any other failure means that this machine has no IPv6, and then no one can listen there.
      if (error instanceof Deno.errors.AddrInUse) throw error;
    }
    return { port, close };
  } catch (error) {
    await close();
    const hint = `stop that program, or choose another port with ${words.setting}`;
    if (error instanceof Deno.errors.AddrInUse) {
      if (wanted === 0) return await listen(0, handler, onError, words);
      throw new EbpError(
        "busy",
        `port ${wanted} is taken by another program, or by ${words.rival}`,
        hint,
      );
    }
    throw new EbpError(
      "io",
      `cannot listen on port ${wanted}`,
      `choose one above 1023 with ${words.setting}`,
    );
  }
}
