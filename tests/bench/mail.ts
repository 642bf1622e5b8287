/** The first page of a large mailbox against that of a small one, through the GUI's backend and a real Dovecot. */
import { spawn } from "node:child_process";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { PASSWORD } from "../support/cli.ts";
import { hasDovecot } from "../support/dovecot.ts";
import { owner } from "../support/keyring.ts";
import { addAccount, selfSigned, startProvider } from "../support/mail.ts";
import { heading, line } from "./files-kit.ts";

const SIZES = [50_000, 500];
const ROUNDS = 15;
/** A young generation this large is never collected within a page, so its growth is all that was allocated. */
const V8 = "--v8-flags=--expose-gc,--min-semi-space-size=64,--max-semi-space-size=64";

const note = (index) =>
  `From: Sender ${index % 97} <s${
    index % 97
  }@example.org>\r\nTo: ann@example.org\r\nSubject: Note ${index}\r\n` +
  `Date: ${new Date(1.7e12 + index * 60_000).toUTCString()}\r\nMessage-ID: <${index}@example.org>\r\n\r\n` +
  "A line of ordinary text.\r\n".repeat(40);

async function startUser(provider, size, isMaildir) {
  const address = `box${size}@example.org`;
  provider.imap.fill(address, size, note);
  if (!isMaildir) await provider.imap.convert(address);
  const program = fileURLToPath(new URL("mail-backend.ts", import.meta.url));
  const child = spawn(Deno.execPath(), ["run", "-qA", V8, program, (await owner("ann")).home], {
    stdio: ["pipe", "pipe", "inherit"],
  });
  const exited = new Promise((resolve) => child.on("exit", resolve));
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  const link = (await lines.next()).value;
  async function post(path, body, token) {
    const init = {
      method: "POST",
      body: JSON.stringify(body),
      headers: { authorization: `Bearer ${token}` },
    };
    const answer = await (await fetch(new URL(path, link), init)).json();
    if (answer.error) throw new Error(`${path}: ${answer.error.message}`);
    return answer;
  }
  const { token } = await post("/enter", { code: link.split("=")[1] }, "");
  const call = async (route, body = {}) => (await post(`/internal/${route}`, body, token)).value;
  const memory = async (order) => (child.stdin.write(`${order}\n`), JSON.parse((await lines.next()).value));
  await call("unlock", { identity: "ann", password: PASSWORD });
  const save = (id) => addAccount({ name: "ann", call }, provider, { id, address });
  const account = await save();

  /** What the page asks for on opening Mail. */
  async function firstPage() {
    const [before, start] = [await memory("collect"), performance.now()];
    const [, { total, messages }] = await Promise.all([
      call("mail/folders", { account }),
      call("mail/list", { account, folder: "INBOX" }),
    ]);
    const [ms, { rss, heap }] = [performance.now() - start, await memory("look")];
    if (total !== size || messages.length !== 50) {
      throw new Error(`the page has ${messages.length} of ${total}`);
    }
    return { ms, rss: rss / 2 ** 20, allocated: (heap - before.heap) / 2 ** 20 };
  }
  // Saving an account closes its connections.
  return { firstPage, hangUp: () => save(account), [Symbol.asyncDispose]: () => (child.stdin.end(), exited) };
}

async function measure(storage) {
  const isMaildir = storage === "Maildir";
  await using cleanup = new AsyncDisposableStack();
  const extra = isMaildir ? "" : "mail_location = mdbox:~/mdbox";
  const provider = cleanup.use(await startProvider({ certificate: selfSigned(), extra }));
  const users = [];
  for (const size of SIZES) {
    users.push({ ...cleanup.use(await startUser(provider, size, isMaildir)), cold: [], warm: [] });
  }
  // Dovecot indexes the mail that was put behind its back, which a server in use does as mail arrives.
  for (const user of users) await user.firstPage();
  for (let round = 0; round < ROUNDS; round++) {
    for (const { hangUp, firstPage, cold, warm } of users) {
      await hangUp();
      cold.push(await firstPage());
      for (let again = 0; again < 3; again++) warm.push(await firstPage());
    }
  }

  const least = (values) => Math.min(...values);
  const median = (values) => values.sort((a, b) => a - b)[values.length >> 1];
  function report(job, kind, field, pick, unit) {
    const [large, small] = users.map((user) => pick(user[kind].map((each) => each[field])));
    const figures = `${large.toFixed(1)} ${unit}; ${SIZES[1]} messages ${small.toFixed(1)} ${unit}`;
    const text = `${figures.padEnd(40)}${(large / small).toFixed(2)} x`;
    line(job, `${text} (under 2)`, large / small < 2);
  }
  heading(`The folders and first page of ${SIZES[0].toLocaleString("en")} messages, stored as ${storage}`);
  report("time, logging in first", "cold", "ms", least, "ms");
  report("time, connected", "warm", "ms", least, "ms");
  report("memory allocated for it", "cold", "allocated", median, "MiB");
  report("backend's resident memory", "cold", "rss", median, "MiB");
}

export default async function (): Promise<void> {
  if (!hasDovecot) return console.log("Skipped: Dovecot is not installed.");
  for (const storage of ["mdbox", "Maildir"]) await measure(storage);
}
