/** How things read on the page. */
import { printable } from "../../../core/text/mod.ts";
// Not through its `mod.ts`: the backend uses this file too, and has no use for Preact.
import { sentence } from "../../ui/words.ts";
import { edition } from "./edition.ts";

/** The keyring's advice names commands and flags. This is the same advice for someone with a mouse. */
const ADVICE: readonly [RegExp, string][] = [
  [
    /"ebp server URL" again$/,
    "delete that file, which holds no keys, then choose your identity and key server again",
  ],
  [/"ebp ens-node URL"/, "set an Ethereum node that you trust in Settings"],
  [/^add it with "ebp detail email/, "add it under Identities"],
  [/owner can run "ebp detail email/, "ask its owner to add the address, and to publish again"],
  [/owner can run "ebp detail ens/, "if it is theirs, ask its owner to add the name to their identity"],
  [/"ebp revoke-detail email"/, "remove it under Identities"],
  [/"ebp find WHO FINGERPRINT"/, "ask the owner for their fingerprint or their public identity"],
  [/^run "ebp refresh"/, "refresh under Contacts"],
  [/"ebp contact rename"/, "rename the contact under Contacts"],
  [/"ebp hierarchy propose"/, "propose new ones under Identities"],
  [/"ebp revoke --certificate/, "revoke it first with its emergency certificate, under Identities"],
  [/"sops decrypt/, "open it with sops"],
  [/"ebp server URL"$/, "set one in Settings"],
  [/^your own copy rests/, "your own copy rests on ML-KEM alone, until you upgrade under Identities"],
  [/after "ebp upgrade"/, "sign it too, or write to one person at a time, or ask them to upgrade"],
  [/\| tar tv/, "the command line can still list it"],
  [/"ebp expire/, "extend it under Identities"],
  [/"ebp rotate/, "replace its keys under Identities"],
  [/"ebp server"$/, "check its address in Settings"],
  [/"ebp generate"/, "create one under Identities"],
  [/"ebp hierarchy revoke"/, "end that link first, under Identities"],
  [/"ebp hierarchy accept/, "accept it under Identities"],
  [/owner can run "ebp publish"/, "ask its owner to publish it, or to send it to you"],
  [/"ebp publish"/, "the change is saved here, so publish it later under Identities"],
  [/"ebp contact confirm/, "check the fingerprint with its owner, then confirm the address under Contacts"],
  [/"ebp (fetch|import)/, "add them under Contacts"],
  [/"ebp info/, "a contact has moved to new keys, which Contacts shows"],
  [/^for that, give the backup's password/, "until then, keep the backup"],
  [/^to save the rest, choose another/, "to save the rest, make the backup from another identity"],
  [/^"ebp decrypt-file" gives its files/, "decrypting it under Files gives its content as a ZIP file"],
  [/^restore a backup/, "restore a backup under Identities"],
  [/"ebp restore/, "if it is yours, restore it under Identities; to share an identity, use Share there"],
  [
    /-i KEYFILE/,
    'if it is for a key from age, run "ebp open FILE -i KEYFILE" in a terminal; ' +
    'there, "ebp export-public --format age" prints the recipient to give to senders',
  ],
  [/"ebp (decrypt|verify|open)/, "use Open for it"],
  [/with --identity/, "choose the other identity under Identities"],
  [/--name|replace it with --force/, "choose another name"],
];

/** The web app comes with no command line. These are tried first there. */
const WEB_ADVICE: typeof ADVICE = [
  [/-i KEYFILE/, "if it is for a key from age, open it with age, as this app takes no key files"],
  [/"sops decrypt/, "open it with sops, on a computer"],
  [/\| tar tv/, "EBP on a computer can still list it"],
];

/** A message, hint or warning as a sentence, without advice that only works in a terminal. */
export function plainWords(text: string): string {
  // Names are in quotes, and are never advice.
  const isAdvice = (clause: string): boolean =>
    /"ebp (?!gui)[a-z]/.test(clause) || /(^| )--?[a-z]/.test(clause.replace(/"[^"]*"/g, ""));
  // The backend has no edition.
  const advice = edition?.kind === "web" ? [...WEB_ADVICE, ...ADVICE] : ADVICE;
  const clauses = printable(text).split("; ").flatMap((clause) =>
    isAdvice(clause) ? advice.find(([pattern]) => pattern.test(clause))?.[1] ?? [] : clause
  );
  return sentence([...new Set(clauses)].join("; "));
}

export function dateText(time: number): string {
  const date = new Date(time);
  return isNaN(date.getTime())
    ? "an impossible date"
    : date.toLocaleDateString(undefined, { dateStyle: "long" });
}

export function timeText(time: number): string {
  const date = new Date(time);
  return isNaN(date.getTime())
    ? "an impossible date"
    : date.toLocaleString(undefined, { dateStyle: "long", timeStyle: "short" });
}

export function sizeText(bytes: number): string {
  const power = Math.min(4, Math.floor(Math.log2(bytes || 1) / 10));
  if (power === 0) return countText(bytes, "byte");
  return `${(bytes / 1024 ** power).toFixed(1).replace(/\.0$/, "")} ${
    ["KiB", "MiB", "GiB", "TiB"][power - 1]
  }`;
}

export function countText(count: number, one: string, many = `${one}s`): string {
  return `${count.toLocaleString("en")} ${count === 1 ? one : many}`;
}
