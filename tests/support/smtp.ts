/** A real SMTP listener on loopback, with TLS and a login, that keeps what it receives. */
import { Buffer } from "node:buffer";
import { SMTPServer } from "smtp-server";
import { testCertificate } from "./tls.ts";

const LOGIN = { user: "mailer", pass: "smtp secret" };

function readMail(raw, { envelope, secure }) {
  const split = raw.indexOf("\r\n\r\n");
  const [head, body] = [raw.slice(0, split), raw.slice(split + 4)];
  const unquoted = body.replaceAll("=\r\n", "").replace(
    /=([0-9A-F]{2})/g,
    (_, hex) => String.fromCharCode(`0x${hex}`),
  );
  const text = /transfer-encoding: base64/i.test(head)
    ? Buffer.from(body, "base64").toString()
    : Buffer.from(/transfer-encoding: quoted-printable/i.test(head) ? unquoted : body, "latin1").toString();
  const [link, token] = /https?:\S+#token=([0-9a-f]+)/.exec(text) ?? [];
  return {
    from: envelope.mailFrom.address,
    to: envelope.rcptTo.map(({ address }) => address),
    secure,
    raw,
    text,
    link,
    token,
  };
}

/**
 * `tls` is "starttls", "implicit" or "none". The result has:
 * - `env`, the key server's settings for this listener;
 * - `mails`, each `{ from, to, secure, raw, text, link, token }`;
 * - `nextMail(address?)`, which waits for a mail that it has not returned before;
 * - `refuseWith`, which a test sets to an SMTP status to have recipients refused;
 * - `logins`, the number of attempts to log in.
 */
export async function startSmtp({ tls = "starttls" } = {}) {
  const { key, cert, caFile } = testCertificate();
  const unread = [];
  const smtp = { mails: [], logins: 0, refuseWith: undefined };
  const server = new SMTPServer({
    key,
    cert,
    secure: tls === "implicit",
    disabledCommands: tls === "none" ? ["STARTTLS"] : [],
    allowInsecureAuth: true,
    disableReverseLookup: true,
    closeTimeout: 100,
    onAuth({ username, password }, _session, done) {
      smtp.logins++;
      if (username === LOGIN.user && password === LOGIN.pass) done(null, { user: username });
      else done(new Error("wrong login"));
    },
    onRcptTo({ address }, _session, done) {
      done(
        smtp.refuseWith && Object.assign(new Error(`not for ${address}`), { responseCode: smtp.refuseWith }),
      );
    },
    async onData(stream, session, done) {
      const mail = readMail(Buffer.concat(await Array.fromAsync(stream)).toString("latin1"), session);
      smtp.mails.push(mail);
      unread.push(mail);
      done();
    },
  });
  // A client that distrusts the certificate hangs up, which is reported here.
  server.on("error", () => {});
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  const { port } = server.server.address();
  return Object.assign(smtp, {
    port,
    env: {
      SMTP_HOST: "127.0.0.1",
      SMTP_PORT: String(port),
      SMTP_SECURE: String(tls === "implicit"),
      SMTP_FROM: "EBP <keys@example.org>",
      SMTP_USER: LOGIN.user,
      SMTP_PASS: LOGIN.pass,
      SMTP_CA_FILE: caFile,
    },
    async nextMail(address) {
      const isWanted = ({ to }) =>
        !address || to.some((each) => each.toLowerCase() === address.toLowerCase());
      for (const deadline = Date.now() + 60_000; !unread.some(isWanted);) {
        if (Date.now() > deadline) throw new Error(`no mail arrived for ${address ?? "anyone"}`);
        await new Promise((resolve) => setTimeout(resolve, 10));
      }
      return unread.splice(unread.findIndex(isWanted), 1)[0];
    },
    close: () => new Promise((resolve) => server.close(resolve)),
  });
}

/** Does what the button behind a mailed link does. */
export async function confirmLink(link) {
  const [url, token] = link.split("#token=");
  const headers = { accept: "application/json" };
  const response = await fetch(url, { method: "POST", headers, body: new URLSearchParams({ token }) });
  return { status: response.status, body: await response.json() };
}
