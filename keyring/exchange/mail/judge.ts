/** Judging a mail's signer against its From address, and the tone in which the mail is shown. */
import type { PublicIdentity, Verdict } from "../../../core/mod.ts";
import { attempt } from "../../../core/base/mod.ts";
import { namedBy } from "../../../core/trust/mod.ts";
import { claimsTo, matchAddress, ownWithAddress } from "../../people/address-holders.ts";
import { type Book, isOwn } from "../../store/everyone.ts";
import { reach } from "../../store/relatives.ts";
import type { Assessment, MailFile } from "./opened.ts";

export function judgeSender(
  book: Book,
  signer: PublicIdentity,
  { chain = [] }: Verdict,
  from = "",
): Pick<Assessment, "from" | "address"> {
  const address = matchAddress(book, signer, from);
  if (address && !address.conflict) return { from: "theirs", address };
  const own = isOwn(book, signer.fingerprint) ? [] : ownWithAddress(book, from);
  const holders = [...claimsTo(book, from).holders, ...own];
  // Only the holder's word counts: anyone can name a successor.
  const isLinked = holders.some(({ fingerprint }) =>
    chain.some((master) => master.fingerprint === fingerprint) ||
    attempt(() => reach(book, book.find(fingerprint)!.identity, (each) => namedBy(each, "predecessor")))
      ?.includes(signer.fingerprint)
  );
  return { from: isLinked ? "linked" : address || holders.length > 0 ? "taken" : "unclaimed", address };
}

/** `disowned` is a signer whose link to a master no longer counts, as when the key was stolen. */
export function toneOf(
  facts: Omit<Assessment, "tone">,
  files: readonly MailFile[],
  disowned: boolean,
): Assessment["tone"] {
  const status = facts.verdict?.status;
  if (status === "bad" || status === "revoked" || facts.from === "taken") return "bad";
  if (facts.withheld || facts.missing > 0 || files.some((each) => "error" in each)) return "caution";
  if (status === "unsigned" || facts.quoted) return "neutral";
  return status === "good" && facts.from === "theirs" && !disowned ? "good" : "caution";
}
