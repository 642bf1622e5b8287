import { EbpError } from "../../../core/mod.ts";
import { detect } from "../../../core/sealing/mod.ts";
import { type ByteSource, fill } from "../../../core/stream/mod.ts";
import { safeFileName, toHex } from "../../../core/text/mod.ts";
import { backupStanding, backUpStore, recordBackup, restoreStore } from "../../../keyring/mod.ts";
import { asText } from "./as-text.ts";
import { Spool } from "./spool.ts";
import { withPassword } from "./vault.ts";
import { type Call, on, onUpload, type Part, type Services, withoutHome } from "./operation.ts";
import * as api from "../../api/backup.ts";

const PIECE_BYTES = 1024 * 1024;
/** Longer than a download's ticket lasts. */
const UNCLAIMED_MS = 2 * 60_000;
/** No identity can have this name, so it has a brake on guesses to itself. */
const ANY_BACKUP = "/backup";

export function backupPart({ keyring, vault, downloads }: Services): Part {
  /** Each with the timer that ends its wait for the browser. */
  const spools = new Map<Spool, ReturnType<typeof setTimeout> | undefined>();

  function drop(spool: Spool): void {
    clearTimeout(spools.get(spool));
    spools.delete(spool);
    spool.close();
  }

  /** `onEnd` runs as the browser takes the last piece. */
  function streamOf(spool: Spool, onEnd: () => void): ReadableStream<Uint8Array> {
    clearTimeout(spools.get(spool));
    const input = spool.input();
    let left = spool.size;
    return new ReadableStream({
      async pull(controller) {
        const piece = new Uint8Array(Math.min(left, PIECE_BYTES));
        // A failure ends the download short of its stated length, so the browser does not keep it.
        const whole = await fill(input, piece).catch(() => 0) === piece.length;
        if (whole) controller.enqueue(piece);
        if (whole && (left -= piece.length) > 0) return;
        if (whole) onEnd();
        controller.close();
        drop(spool);
      },
      cancel: () => drop(spool),
    }, { highWaterMark: 0 });
  }

  /** The caller drops the spool. */
  async function write(
    call: Call,
    identity: string,
    password: string,
  ): Promise<{ spool: Spool; made: api.MadeBackup; record: () => void }> {
    const spool = new Spool(keyring);
    spools.set(spool, undefined);
    try {
      const { report, record } = await vault.guess(
        identity,
        () =>
          backUpStore(withPassword({ ...call.keyring, identity }, password), {
            open: () => spool.destination(),
            reopen: () => spool.input(),
          }),
      );
      const fileName = safeFileName(
        `${identity}-${new Date(report.created).toISOString().slice(0, 10)}.backup.ebp`,
      );
      return { spool, made: { ...report, fileName }, record: () => recordBackup(keyring, record) };
    } catch (error) {
      drop(spool);
      throw error;
    }
  }

  /** The same for a stream's bytes and for its text, however that was wrapped. */
  async function digestOf(input: ByteSource): Promise<string | undefined> {
    const found = await detect(input);
    if (found.format !== "stream") return undefined;
    const [hasher, piece] = [keyring.host.createSha256(), new Uint8Array(PIECE_BYTES)];
    for (let count; (count = await fill(found.source, piece));) hasher.update(piece.subarray(0, count));
    return toHex(hasher.digest());
  }

  /** The last backup that waits for its copy to be shown. */
  let unconfirmed: { digest?: string; record: () => void } | undefined;

  const make = on(api.make, async ({ identity, password, toConfirm }, call) => {
    const { spool, made, record } = await write(call, identity, password);
    spools.set(spool, setTimeout(() => drop(spool), UNCLAIMED_MS));
    if (toConfirm) unconfirmed = { digest: await digestOf(spool.input()), record };
    const open = (): ReadableStream<Uint8Array> => streamOf(spool, toConfirm ? () => {} : record);
    return { ...made, url: downloads.offer({ name: made.fileName, size: spool.size, open }) };
  });

  const makeText = on(api.makeText, async ({ identity, password }, call) => {
    const { spool, made, record } = await write(call, identity, password);
    try {
      const text = await asText(spool.input());
      unconfirmed = { digest: await digestOf(spool.input()), record };
      return { ...made, text };
    } finally {
      drop(spool);
    }
  });

  const confirm = onUpload(api.confirm, async (_, file) => {
    const digest = await digestOf(file);
    if (digest && digest === unconfirmed?.digest) return unconfirmed.record();
    throw new EbpError("wrong-kind", "this is not the backup that was just made", "choose the newest copy");
  });

  const restore = onUpload(api.restoreAll, async ({ password }, file, call) => {
    const ask = (failures: number): Promise<string | undefined> =>
      Promise.resolve(failures ? undefined : password);
    const found = await detect(file, file.size);
    if (found.format !== "stream") {
      throw new EbpError("wrong-kind", "this is not a whole backup", "use Open for it");
    }
    const report = await vault.guess(ANY_BACKUP, () => restoreStore(call.keyring, found.source, ask));
    const failed = report.failed.map(({ path, reason }) => ({ path, reason: withoutHome(keyring, reason) }));
    return { ...report, failed };
  });

  return {
    operations: [on(api.standing, () => backupStanding(keyring)), make, makeText, confirm, restore],
    onClose: () => [...spools.keys()].forEach(drop),
  };
}
