/** Something encrypted as one text. A phone's browser shares files of text, but none of a type that it does not know. */
import { tooLarge } from "../../../core/base/mod.ts";
import { detect } from "../../../core/sealing/mod.ts";
import { armoring, type ByteSource, collector, readWhole } from "../../../core/stream/mod.ts";
import { fromUtf8 } from "../../../core/text/mod.ts";
import { MAX_SHARED_BYTES } from "../../api/sealing.ts";

/** A stream gives the same text whether it came as bytes or as text, however that was wrapped. */
export async function asText(input: ByteSource): Promise<string> {
  const found = await detect(input);
  if (found.format === "json") return found.text;
  const refusal = (): ReturnType<typeof tooLarge> =>
    tooLarge("what is shared", MAX_SHARED_BYTES, "save it, then send the saved file");
  const sink = collector();
  const armor = armoring(sink);
  await armor.write(await readWhole(found.source, undefined, MAX_SHARED_BYTES, refusal));
  await armor.end();
  return fromUtf8(sink.bytes(), "the text");
}
