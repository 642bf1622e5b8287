import assert from "node:assert/strict";
import { statSync, writeFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { hasPostgres, sharedPostgres, startPostgres } from "../support/postgres.ts";
import { hasTls, testCertificate } from "../support/tls.ts";
import { clientOf, DATABASES, is, startApi, until } from "./harness.ts";
import { scratchFolder, startProgram } from "./program.ts";

for (const { db, ignore } of DATABASES) {
  Deno.test(`an acknowledged write survives kill -9 [${db}]`, { ignore }, async () => {
    using folder = scratchFolder();
    const env = db === "psql" ? await (await sharedPostgres()).newDatabase() : {};
    await using program = await startProgram(folder.path, env);
    const api = clientOf(program.url);
    const owners = await api.owners(12);
    const requests = await Promise.all(owners.map((owner) => owner.revocation()));
    const acknowledged = [];
    await Promise.allSettled(requests.map(async (request) => {
      is(await api.post("/revoke", request), 200);
      if (acknowledged.push(request.fingerprint) === 3) await program.stop("SIGKILL");
    }));
    assert.ok(acknowledged.length >= 3);

    await using after = await startApi({ env: { DB_PATH: join(folder.path, "ebp.sqlite"), ...env } });
    const unrevoked = (await after.get("/identities?limit=100")).body.identities.map(({ fingerprint }) =>
      fingerprint
    );
    for (const owner of owners) {
      const { revoked, nextNonces } = await after.record(owner);
      assert.ok(revoked || !acknowledged.includes(owner.fingerprint));
      assert.deepEqual([nextNonces.revocation === 1, !unrevoked.includes(owner.fingerprint)], [
        revoked,
        revoked,
      ]);
    }
  });
}

Deno.test("settings come from a .env file as Windows saves it, and SIGTERM drains", async () => {
  using folder = scratchFolder();
  const settings = '\ufeff# Keys\r\nDB_PATH="my keys.sqlite"\r\nPORT=junk\r\nexport DIRECTORY_MODE=exact\r\n';
  writeFileSync(join(folder.path, ".env"), settings, "utf16le");
  await using program = await startProgram(folder.path);
  const api = clientOf(program.url);
  is(await api.get("/identities"), 403);
  assert.equal(statSync(join(folder.path, "my keys.sqlite")).mode & 0o777, 0o600);

  const body = JSON.stringify(await (await api.owner()).revocation());
  const port = Number(new URL(program.url).port);
  const socket = connect(port, "127.0.0.1").setEncoding("utf8");
  let received = "";
  socket.on("data", (text) => received += text);
  socket.write(
    `POST /api/v1/revoke HTTP/1.1\r\nHost: localhost\r\nExpect: 100-continue\r\nContent-Length: ${body.length}\r\n\r\n`,
  );
  await until(() => received.includes("100 Continue"), "the request to start");
  const stopped = program.stop("SIGTERM");
  await until(async () => (await api.get("/ready")).status === 503, "the drain to start");
  socket.write(body);
  const { code, output } = await stopped;
  await until(() => received.includes('"type":"identity"'), "the reply");
  socket.destroy();
  assert.equal(code, 0);
  assert.match(output, /"event":"stopped"/);
});

Deno.test("a PostgreSQL outage gives 503, and the server recovers by itself", {
  ignore: !hasPostgres || !hasTls,
}, async () => {
  const certificate = testCertificate();
  const postgres = await startPostgres({ certificate });
  const env = { ...await postgres.newDatabase(), PG_HOST: "localhost", PG_TLS: "true" };
  await assert.rejects(startApi({ env }), { code: "unavailable", message: /certificate|issuer/i });
  await using api = await startApi({ env: { ...env, PG_CA_FILE: certificate.caFile } });
  const alice = await api.owner({ name: "Alice" });
  const revocation = await alice.revocation();

  await postgres.crash();
  const refused = await api.post("/revoke", revocation);
  is(refused, 503, "unavailable");
  assert.equal(refused.headers.get("retry-after"), "5");
  for (const path of [`/identity/${alice.fingerprint}`, "/ready", "?q=alice"]) is(await api.get(path), 503);
  is(await api.get("/health"), 200);
  assert.match((await api.get("metrics")).body, /ebp_database_up 0/);

  await postgres.start();
  await until(async () => (await api.get("/ready")).status === 200, "recovery");
  assert.equal((await api.record(alice)).revoked, false);
  is(await api.post("/revoke", revocation), 200);
  await api.close();
  postgres.close();
});

Deno.test(
  "a write whose commit goes unanswered gives 503 and is not run again",
  { ignore: !hasPostgres },
  async () => {
    const env = await (await sharedPostgres()).newDatabase();
    let commits;
    const relay = createServer((client) => {
      const database = connect(Number(env.PG_PORT), "127.0.0.1");
      let isCut = false;
      client.on("data", (bytes) => {
        isCut ||= bytes.includes("commit\0") && commits !== undefined && commits++ === 0;
        database.write(bytes);
      });
      database.on("data", (bytes) => isCut ? client.destroy() : client.write(bytes));
      for (const [from, to] of [[client, database], [database, client]]) {
        from.on("error", () => {}).on("close", () => to.destroy());
      }
    });
    await new Promise((resolve) => relay.listen(0, "127.0.0.1", resolve));
    await using api = await startApi({ env: { ...env, PG_PORT: String(relay.address().port) } });
    const alice = await api.owner();
    const name = await alice.detail("name", "Alice");
    commits = 0;
    is(await api.post("/detail", name), 503);
    assert.equal((await api.record(alice)).details.name[0], "Alice");
    assert.equal(commits, 1);
    is(await api.post("/detail", name), 200);
    await api.close();
    await new Promise((resolve) => relay.close(resolve));
  },
);

Deno.test("while another process holds the SQLite file, writes give 503 and reads go on", async () => {
  await using api = await startApi();
  const alice = await api.owner();
  const revocation = await alice.revocation();
  using other = new DatabaseSync(api.env.DB_PATH);
  other.exec("begin immediate");
  is(await api.post("/revoke", revocation), 503, "unavailable");
  assert.equal((await api.record(alice)).revoked, false);
  other.exec("rollback");
  is(await api.post("/revoke", revocation), 200);
});
