/** What Open is looking at. It outlasts a change of section, but what was decrypted from it is not kept here. */
import { effect, signal } from "@preact/signals";
import { Decryption } from "../files/decryption.ts";
import { Verification } from "../files/verify.tsx";
import * as api from "../../api/messages.ts";
import { call } from "../lib/client.ts";
import { formatOf } from "../lib/input.ts";
import { notify } from "../lib/notices.ts";
import { readText } from "../lib/save.ts";
import { locks } from "../lib/status.ts";
import { scanGiven } from "../scan/given.ts";
import { arePictures } from "../scan/picture.ts";

export interface TextSubject {
  readonly text: string;
  readonly kind: api.Finding["kind"];
  /** What a detached signature is said to cover. */
  readonly signedText?: string;
  readonly allow?: api.Allow;
  /** The fingerprint that the user says it is from. */
  readonly sender?: string;
  readonly passphrase?: string;
  /** Where the text came from, unless it was pasted. */
  readonly file?: File;
}

export const subject = signal<TextSubject | Decryption | Verification | undefined>(undefined);

export function show(next?: TextSubject | Decryption | Verification): void {
  const old = subject.peek();
  if (old instanceof Decryption) old.close();
  else if (old instanceof Verification) old.job.reset();
  subject.value = next;
}

// With its passphrase at hand, a text would open again straight after a lock.
effect(() => {
  const current = locks.value ? subject.peek() : undefined;
  if (current && "passphrase" in current) subject.value = { ...current, passphrase: undefined };
});

/** For a text that holds an encrypted file. */
export function showAsFile({ text, file, passphrase }: Omit<TextSubject, "kind">): void {
  show(new Decryption(file ?? new File([text], "Pasted file"), { passphrase }));
}

/** `file` is where the text came from, and `companion` one that was dropped with it. */
export async function openText(text: string, file?: File, companion?: File): Promise<void> {
  const { kind } = await call(api.preview, { text });
  if (kind === "file") return showAsFile({ text, file });
  if (kind !== "file-signature") return show({ text, kind, file });
  const verification = new Verification();
  verification.give({ signature: text, file: companion });
  show(verification);
}

const longestNameFirst = (files: readonly File[]): File[] =>
  files.toSorted((a, b) => b.name.length - a.name.length);

/** A file and its signature may come together, where one is named after the other. */
export function takesTogether(files: readonly File[]): boolean {
  const [file, other] = longestNameFirst(files);
  return files.length === 2 && file.name.startsWith(`${other.name}.`) && /\.sig\b/i.test(file.name);
}

export async function openFiles(files: readonly File[]): Promise<void> {
  if (await arePictures(files)) return await scanGiven(files);
  const [file, other] = longestNameFirst(files);
  if (files.length > 1 && !takesTogether(files)) return notify("Open takes one file at a time.", "warn");
  if (await formatOf(file) === "stream") show(new Decryption(file));
  else await openText(await readText(file), file, other);
}
