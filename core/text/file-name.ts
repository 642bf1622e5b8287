const MAX_BYTES = 200;
const WINDOWS_DEVICE = /^(con|prn|aux|nul|com[0-9¹²³]|lpt[0-9¹²³]|conin\$|conout\$) *(\.|$)/i;
const byteLength = (text: string): number => new TextEncoder().encode(text).length;

export const DEFAULT_FILE_NAME = "encrypted.bin";

/** Reduces a name from anywhere to one short path segment that is safe on every system. */
export function safeFileName(name: string): string {
  const cleaned = name.toWellFormed().slice(Math.max(name.lastIndexOf("/"), name.lastIndexOf("\\")) + 1)
    .slice(-4096).toWellFormed()
    .replace(/[\p{Cc}\p{Bidi_Control}\u2028\u2029]/gu, "")
    .replaceAll("..", "_")
    .replace(/[<>:"|?*]/g, "_");
  // Shortening can itself leave a device's name in front of the extension.
  const short = shorten(cleaned);
  const safe = (WINDOWS_DEVICE.test(short) ? shorten(`_${short}`) : short).replace(/[. ]+$/, "");
  return safe.trim() ? safe : DEFAULT_FILE_NAME;
}

function shorten(name: string): string {
  if (byteLength(name) <= MAX_BYTES) return name;
  const extension = /\.[^.]{1,16}$/u.exec(name)?.[0] ?? "";
  const room = new Uint8Array(MAX_BYTES - byteLength(extension));
  const { read } = new TextEncoder().encodeInto(name, room);
  return name.slice(0, read).replace(/\.$/, "") + extension;
}
