/** Gathering frames as a camera sees them: one at a time, in any order, again and again, and perhaps of two people. */
import { EbpError } from "../base/errors.ts";
import { checkCount } from "../base/limits.ts";
import { headOf, hybridOwnerOf, mentionsFrames, readFrames } from "./read.ts";

const MAX_CODES = 1000;

interface Series {
  readonly count: number;
  /** By place. Copies that differ are all kept, for {@link readFrames} to refuse. */
  readonly frames: Map<number, Set<string>>;
  /** Known from the first frame on. */
  fingerprint?: string;
  /** How often the code in view has changed to one of these, since all were there. */
  repeats: number;
}

export interface FrameProgress {
  /** For each contact frame, and last for the hybrid frame, whether it has been seen. */
  readonly seen: readonly boolean[];
  /** `usable` lacks only a hybrid frame, which not everyone shows. `done` has it, or went round again without one. */
  readonly state: "partial" | "usable" | "done";
  /** There are frames of another series too. */
  readonly mixed: boolean;
}

const isWhole = ({ frames, count }: Series): boolean => frames.size === count;

export class FrameCollector {
  readonly #series = new Map<string, Series>();
  readonly #hybrids = new Map<string, Set<string>>();
  readonly #all = new Set<string>();
  #latest?: Series;
  #lastText?: string;

  /** Takes the text of one QR code, and throws if that is no frame. Only a `live` one shows that a series repeats. */
  add(text: string, live = false): void {
    const [head, owner] = [headOf(text), hybridOwnerOf(text)];
    if (!head && !owner) {
      if (mentionsFrames(text)) readFrames(text);
      throw new EbpError("not-ebp", "that QR code is not part of an EBP identity");
    }
    if (!this.#all.has(text)) checkCount("QR codes in one scan", this.#all.size + 1, MAX_CODES);
    this.#all.add(text);
    if (owner) this.#hybrids.set(owner, (this.#hybrids.get(owner) ?? new Set<string>()).add(text));
    if (head) {
      const key = `${head.digest}/${head.count}`;
      const series: Series = this.#series.get(key) ?? { count: head.count, frames: new Map(), repeats: 0 };
      if (live && isWhole(series) && text !== this.#lastText) series.repeats++;
      series.frames.set(head.index, (series.frames.get(head.index) ?? new Set()).add(text));
      series.fingerprint ??= head.fingerprint;
      this.#series.set(key, this.#latest = series);
    }
    this.#lastText = text;
  }

  #hybridsOf({ fingerprint }: Series): string[] {
    return [...this.#hybrids.get(fingerprint ?? "") ?? []];
  }

  #stateOf(series: Series): FrameProgress["state"] {
    if (!isWhole(series)) return "partial";
    return this.#hybridsOf(series).length > 0 || series.repeats > series.count ? "done" : "usable";
  }

  /** Of the series that is furthest on, and among equals of the one last seen. Undefined before any contact frame. */
  get progress(): FrameProgress | undefined {
    const rank = (each: Series): number => ["partial", "usable", "done"].indexOf(this.#stateOf(each));
    if (!this.#latest) return undefined;
    const series = [...this.#series.values()]
      .reduce((best, each) => rank(each) > rank(best) ? each : best, this.#latest);
    const contact = Array.from({ length: series.count }, (_, at) => series.frames.has(at + 1));
    // Until the first frame names the fingerprint, a hybrid frame is taken to be theirs.
    const hybrid = series.fingerprint ? this.#hybrids.has(series.fingerprint) : this.#hybrids.size > 0;
    return { seen: [...contact, hybrid], state: this.#stateOf(series), mixed: this.#series.size > 1 };
  }

  /** Whether any frame has been taken. */
  get hasAny(): boolean {
    return this.#all.size > 0;
  }

  /** The frames of everyone whose series is whole, for {@link readFrames}. */
  get text(): string {
    return [...this.#series.values()].filter(isWhole)
      .flatMap((
        each,
      ) => [...[...each.frames.values()].flatMap((copies) => [...copies]), ...this.#hybridsOf(each)])
      .join("\n");
  }
}
