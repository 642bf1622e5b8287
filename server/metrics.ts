/** Counters in the Prometheus text format. Labels come from fixed sets, so their number is bounded. */

const BUCKETS = [0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10, Infinity];

interface RouteTally {
  readonly statuses: Map<number, number>;
  readonly buckets: number[];
  seconds: number;
}

export class Metrics {
  readonly #routes = new Map<string, RouteTally>();
  readonly mails = { sent: 0, deferred: 0, failed: 0 };

  request(route: string, status: number, seconds: number): void {
    let tally = this.#routes.get(route);
    if (!tally) {
      this.#routes.set(
        route,
        tally = { statuses: new Map(), buckets: BUCKETS.map(() => 0), seconds: 0 },
      );
    }
    tally.statuses.set(status, (tally.statuses.get(status) ?? 0) + 1);
    tally.buckets[BUCKETS.findIndex((bound) => seconds <= bound)]++;
    tally.seconds += seconds;
  }

  /** `queuedMails` is undefined while the database is out of reach. */
  render(queuedMails: number | undefined): string {
    const routes = [...this.#routes];
    return [
      family("ebp_http_requests_total", "counter", "Requests answered.", routes.flatMap(requestSamples)),
      family("ebp_http_request_seconds", "histogram", "Time taken to answer.", routes.flatMap(timeSamples)),
      family(
        "ebp_mails_total",
        "counter",
        "Attempts to send verification mail.",
        Object.entries(this.mails).map(([outcome, count]) => `{outcome="${outcome}"} ${count}`),
      ),
      family("ebp_mail_queue", "gauge", "Mails waiting, over all instances.", [` ${queuedMails ?? NaN}`]),
      family("ebp_database_up", "gauge", "Whether the database answers.", [
        ` ${Number(queuedMails !== undefined)}`,
      ]),
      family("process_resident_memory_bytes", "gauge", "Resident memory.", [` ${Deno.memoryUsage().rss}`]),
    ].join("");
  }
}

function requestSamples([route, { statuses }]: [string, RouteTally]): string[] {
  return [...statuses].map(([status, count]) => `{route="${route}",status="${status}"} ${count}`);
}

function timeSamples([route, { buckets, seconds }]: [string, RouteTally]): string[] {
  let total = 0;
  return [
    ...BUCKETS.map((bound, index) =>
      `_bucket{route="${route}",le="${isFinite(bound) ? bound : "+Inf"}"} ${total += buckets[index]}`
    ),
    `_sum{route="${route}"} ${seconds}`,
    `_count{route="${route}"} ${total}`,
  ];
}

function family(name: string, type: string, help: string, samples: readonly string[]): string {
  return `# HELP ${name} ${help}\n# TYPE ${name} ${type}\n${
    samples.map((rest) => `${name}${rest}\n`).join("")
  }`;
}
