/** Opening one encrypted file: it is uploaded once, checked to its end, and only then offered for saving. */
import { effect, signal } from "@preact/signals";
import { EbpError } from "../../../core/mod.ts";
import * as api from "../../api/files.ts";
import { call, upload } from "../lib/client.ts";
import { formatOf } from "../lib/input.ts";
import { locks } from "../lib/status.ts";
import { Job, type Work } from "./job.ts";
import { release } from "./parts.tsx";

const POLL_MS = 250;

export class Decryption {
  readonly job = new Job<api.Checked | api.IsMail>();
  readonly held = signal<api.HeldCipher | undefined>(undefined);
  #given: Omit<api.CheckInput, "id"> = {};
  #unwatch: () => void;

  constructor(readonly file: File, given: Omit<api.CheckInput, "id"> = {}) {
    let seen = locks.peek();
    // A lock makes the backend let go of the file. Work that is under way hears so from it.
    this.#unwatch = effect(() => {
      if (locks.value === seen) return;
      seen = locks.value;
      this.#given = {};
      if (this.job.state.peek().progress) return;
      this.#forget();
      this.job.reset();
    });
    this.run(given);
  }

  get givenPassphrase(): string | undefined {
    return this.#given.passphrase;
  }

  get givenSender(): string | undefined {
    return this.#given.sender;
  }

  get isMail(): boolean {
    return "mail" in (this.job.state.value.result ?? {});
  }

  /** Goes as far as it can with what has been given so far. */
  run(more: Omit<api.CheckInput, "id"> = {}): Promise<void> {
    Object.assign(this.#given, more);
    return this.job.run(async (work) => {
      const kept = this.held.peek();
      try {
        return await this.#check(kept ?? await this.#hold(work), work);
      } catch (error) {
        if (!kept || !(error instanceof EbpError) || error.code !== "not-found") throw error;
        // It lay unused for too long.
        return await this.#check(await this.#hold(work), work);
      }
    });
  }

  async #hold({ signal, stage }: Work): Promise<api.HeldCipher> {
    const onProgress = stage("Reading");
    await formatOf(this.file);
    return this.held.value = await upload(api.hold, { name: this.file.name }, this.file, {
      signal,
      onProgress,
    });
  }

  async #check(
    { id, needs }: api.HeldCipher,
    { signal, stage }: Work,
  ): Promise<api.Checked | api.IsMail | undefined> {
    if (needs && this.#given[needs] === undefined) return undefined;
    const report = stage("Decrypting and checking");
    const timer = setInterval(() => call(api.progress, { id }).then(report, () => {}), POLL_MS);
    try {
      return await call(api.check, { id, ...this.#given }, { signal });
    } finally {
      clearInterval(timer);
    }
  }

  #forget(): void {
    release(this.held.peek());
    this.held.value = undefined;
  }

  close(): void {
    this.#unwatch();
    this.job.reset();
    this.#forget();
  }
}
