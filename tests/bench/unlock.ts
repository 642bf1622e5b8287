/** A whole `encrypt --sign`, start-up and unlock included, against the portable key derivation alone. */
import { argon2id } from "@noble/hashes/argon2.js";
import { bench, bestOf, compare, EBP, heading } from "./files-kit.ts";

export default async function (): Promise<void> {
  using me = await bench();
  me.write("note.txt", "Meet at noon.\n");
  heading("Unlocking");
  const noble = () => {
    const before = performance.now();
    argon2id("a password", new Uint8Array(16), { m: 65536, t: 3, p: 1, dkLen: 32 });
    return (performance.now() - before) / 1000;
  };
  const whole = () => me.run([...EBP, "encrypt", "note.txt", "-r", "me", "--sign"]);
  compare("encrypt --sign, short message", "noble's Argon2id", await bestOf(5, whole, noble), 0.5);
}
