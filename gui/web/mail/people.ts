/** People's names and addresses, as typed. */
import { addressParser } from "postal-mime";
import { tidyPasted } from "../../../core/text/mod.ts";
import type { Person } from "../../../email/client/mod.ts";

/** The people in a list such as `"Doe, Jo" <jo@example.org>; al@example.org`. What is no address is kept, to be corrected. */
export function parsePeople(text: string): Person[] {
  const list = tidyPasted(text).replace(/\bmailto:/gi, "").replace(/[\r\n]+/g, ",");
  const tidy = (each: string, most: number): string => each.replace(/\p{Cc}/gu, " ").slice(0, most);
  return addressParser(list).flatMap((each) => each.group ?? [each])
    .filter(({ name, address }) => name || address)
    .map(({ name, address }) => ({
      name: address ? tidy(name, 200) : "",
      address: tidy(address || name, 320),
    }));
}
