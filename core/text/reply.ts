/** The text of a reply from another machine, which may never end. */
import { tooLarge } from "../base/limits.ts";

export async function boundedText(
  response: Response,
  limit = 1024 * 1024,
  what = "the reply",
): Promise<string> {
  const decoder = new TextDecoder();
  let [text, size] = ["", 0];
  // Not every browser can iterate over a stream.
  const reader = response.body?.getReader();
  for (let read = await reader?.read(); read && !read.done; read = await reader!.read()) {
    if ((size += read.value.length) > limit) {
      await reader!.cancel();
      throw tooLarge(what, limit);
    }
    text += decoder.decode(read.value, { stream: true });
  }
  return text + decoder.decode();
}
