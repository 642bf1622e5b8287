/** A throwaway certificate authority, and a certificate from it for this machine's loopback names. */
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { installed } from "./installed.ts";

const openssl = installed("openssl");
export const hasTls = !!openssl;

let made;

/** `{ ca, cert, key }` as PEM text, and `caFile`, `certFile` and `keyFile`, which last until the tests end. */
export function testCertificate() {
  if (made) return made;
  const dir = mkdtempSync(join(tmpdir(), "ebp-tls-"));
  addEventListener("unload", () => rmSync(dir, { recursive: true, force: true }));
  const run = (line) => execFileSync(openssl, line.split(" "), { cwd: dir, stdio: "pipe" });
  const newKey = "-newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes";
  writeFileSync(
    join(dir, "leaf.ext"),
    "subjectAltName=DNS:localhost,IP:127.0.0.1\nextendedKeyUsage=serverAuth\n",
  );
  run(`req -x509 ${newKey} -keyout ca.key -out ca.pem -days 2 -subj /CN=ebp-test-authority`);
  run(`req ${newKey} -keyout key.pem -out leaf.csr -subj /CN=localhost`);
  run(
    "x509 -req -in leaf.csr -CA ca.pem -CAkey ca.key -set_serial 1 -days 2 -extfile leaf.ext -out cert.pem",
  );
  made = {};
  for (const name of ["ca", "cert", "key"]) {
    made[`${name}File`] = join(dir, `${name}.pem`);
    made[name] = readFileSync(made[`${name}File`], "utf8");
  }
  return made;
}
