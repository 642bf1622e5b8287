/**
 * An Ethereum node with ENS: anvil, with the real registry and public resolver. No package has the Universal
 * Resolver, so a proxy stands in for it, and asks those two as it would.
 */
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { spawn } from "node:child_process";
import { chmodSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { createInterface } from "node:readline";
import { keccak_256 } from "@noble/hashes/sha3.js";
import { tempDir } from "./cli.ts";
import { until } from "./until.ts";

const bytecode = (artifact) =>
  JSON.parse(readFileSync(new URL(import.meta.resolve(artifact)), "utf8")).bytecode.slice(2);
const hex = (text) => Buffer.from(text).toString("hex");
const keccak = (digits) => keccak_256(Buffer.from(digits, "hex")).toHex();
const selector = (signature) => keccak(hex(signature)).slice(0, 8);
const word = (value) => value.toString(16).replace(/^0x/, "").padStart(64, "0");
const nodeOf = (labels) => labels.reduceRight((node, label) => keccak(node + keccak(hex(label))), word(0));

/** An ABI tuple. A list of one hex string is `bytes`, and anything else one word. */
function encode(...values) {
  let tail = "";
  const head = values.map((value) => {
    if (!Array.isArray(value)) return word(value);
    const offset = word(32 * values.length + tail.length / 2);
    tail += word(value[0].length / 2) + value[0] + "0".repeat(63 - (value[0].length + 63) % 64);
    return offset;
  });
  return head.join("") + tail;
}

function bytesAt(tuple, index) {
  const number = (at) => 2 * Number(`0x${tuple.substr(at, 64)}`);
  return tuple.substr(number(64 * index) + 64, number(number(64 * index)));
}

function startAnvil() {
  const arch = Deno.build.arch === "x86_64" ? "amd64" : "arm64";
  const program = createRequire(import.meta.resolve("@foundry-rs/anvil/package.json")).resolve(
    `@foundry-rs/anvil-${Deno.build.os}-${arch}/bin/anvil`,
  );
  chmodSync(program, 0o755);
  const env = { HOME: tempDir(), NO_COLOR: "1" };
  return spawn(program, ["--host", "127.0.0.1", "--port", "0"], {
    env,
    stdio: ["ignore", "pipe", "inherit"],
  });
}

/** `url` holds a secret, as a provider's does. `reply`, once set, answers in place of the chain. */
export async function startEns() {
  const child = startAnvil();
  let address;
  createInterface(child.stdout).on("line", (line) => address ??= /Listening on (\S+)/.exec(line)?.[1]);
  await until(() => address, "anvil");

  async function rpc(method, ...params) {
    const body = JSON.stringify({ jsonrpc: "2.0", id: 1, method, params });
    const headers = { "content-type": "application/json" };
    const { result, error } = await (await fetch(`http://${address}`, { method: "POST", headers, body }))
      .json();
    assert.equal(error, undefined);
    return result;
  }
  const [from] = await rpc("eth_accounts");
  async function transact(to, data) {
    const hash = await rpc("eth_sendTransaction", { from, to, data: `0x${data}` });
    const receipt = await until(() => rpc("eth_getTransactionReceipt", hash), "a block", 5);
    assert.equal(receipt.status, "0x1");
    return receipt.contractAddress;
  }
  const read = async (to, data) => (await rpc("eth_call", { to, data: `0x${data}` }, "latest")).slice(2);
  const registry = await transact(undefined, bytecode("@ensdomains/ens/build/contracts/ENSRegistry.json"));
  const resolver = await transact(
    undefined,
    bytecode("@ensdomains/resolver/build/contracts/PublicResolver.json") + word(registry),
  );

  async function resolve({ method, params: [{ to, data }] }) {
    assert.deepEqual([method, to, data.slice(2, 10)], [
      "eth_call",
      "0xeeeeeeee14d718c2b47d9923deab1335e144eeee",
      selector("resolve(bytes,bytes)"),
    ]);
    const [name, call] = [0, 1].map((index) => bytesAt(data.slice(10), index));
    const labels = [];
    for (let rest = Buffer.from(name, "hex"); rest[0]; rest = rest.subarray(1 + rest[0])) {
      labels.push(rest.subarray(1, 1 + rest[0]).toString());
    }
    const revert = (signature) => ({ error: { code: 3, data: `0x${selector(signature)}${encode([name])}` } });
    if (labels.includes("offchain")) return revert("OffchainLookup(address,string[],bytes,bytes4,bytes)");
    const found = await read(registry, selector("resolver(bytes32)") + nodeOf(labels));
    if (found === word(0)) return revert("ResolverNotFound(bytes)");
    return { result: `0x${encode([await read(`0x${found.slice(24)}`, call)], found)}` };
  }

  const proxy = Deno.serve(
    { hostname: "127.0.0.1", port: 0, onListen() {} },
    async (request) => {
      // As public nodes do, it answers any web page.
      const headers = { "access-control-allow-origin": "*", "access-control-allow-headers": "content-type" };
      if (request.method === "OPTIONS") return new Response(null, { status: 204, headers });
      const body = await request.json();
      return ens.reply?.() ??
        Response.json({ jsonrpc: "2.0", id: body.id, ...await resolve(body) }, { headers });
    },
  );
  const ens = {
    url: `http://127.0.0.1:${proxy.addr.port}/SECRET-KEY`,
    reply: undefined,
    /** Registers a normalized name, and sets its text record `ebp`. */
    async set(name, value) {
      const labels = name.split(".");
      for (let at = labels.length - 1; at >= 0; at--) {
        const call = encode(nodeOf(labels.slice(at + 1)), keccak(hex(labels[at])), from);
        await transact(registry, selector("setSubnodeOwner(bytes32,bytes32,address)") + call);
      }
      const node = nodeOf(labels);
      await transact(registry, selector("setResolver(bytes32,address)") + encode(node, resolver));
      await transact(
        resolver,
        selector("setText(bytes32,string,string)") + encode(node, [hex("ebp")], [hex(value)]),
      );
    },
    async [Symbol.asyncDispose]() {
      await proxy.shutdown();
      await new Promise((done) => (child.once("close", done), child.kill()));
    },
  };
  return ens;
}
