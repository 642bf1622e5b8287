/** typage as a program, for the benchmark: `encrypt RECIPIENT FILE` or `decrypt IDENTITY FILE`, to stdout. */
import { Decrypter, Encrypter } from "age-encryption";

const [job, key, path] = Deno.args;
const { readable } = await Deno.open(path);
if (job === "encrypt") {
  const encrypter = new Encrypter();
  encrypter.addRecipient(key);
  await (await encrypter.encrypt(readable)).pipeTo(Deno.stdout.writable);
} else {
  const decrypter = new Decrypter();
  decrypter.addIdentity(key);
  await (await decrypter.decrypt(readable)).pipeTo(Deno.stdout.writable);
}
