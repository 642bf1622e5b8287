/** Running the agent's work before it is asked for, as the first dozens of signatures are several times as slow. */
import { answer } from "../../core/agent/mod.ts";
import { KEM, randomHex } from "../../core/crypto/mod.ts";
import { generateIdentity } from "../../core/mod.ts";

const ROUNDS = 40;

/** It uses keys that are then thrown away, and lets callers in between its rounds. */
export async function rehearse(): Promise<void> {
  const keys = generateIdentity();
  for (let round = 0; round < ROUNDS; round++) {
    await new Promise((resume) => setTimeout(resume));
    await answer(keys, { op: "sign", content: { kind: "stream", sha256: randomHex(32) } });
    await answer(keys, { op: "decapsulate" }, new Uint8Array(KEM.ciphertextBytes));
    await answer(keys, { op: "hybrid-key" });
  }
}
