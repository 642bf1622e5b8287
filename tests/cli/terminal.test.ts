import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { EBP, PASSWORD, user } from "../support/cli.ts";
import { installed } from "../support/installed.ts";

// util-linux's `script` gives the CLI a real terminal.
const script = Deno.build.os === "linux" && installed("script");

/** Runs a shell line on a terminal, typing each answer once its prompt shows. Returns what the screen got. */
async function atTerminal(me, line, dialogue = []) {
  const env = me.environment({ EBP_PASSWORD: undefined, SHELL: "/bin/sh" });
  const child = spawn(script, ["-qec", `stty cols 100 rows 40; ${line}`, "/dev/null"], { cwd: me.home, env });
  let [screen, seen] = ["", 0];
  child.stdout.on("data", (piece) => {
    screen += piece;
    if (!dialogue[0]?.[0].test(screen.slice(seen))) return;
    seen = screen.length;
    child.stdin.write(dialogue.shift()[1]);
  });
  const code = await new Promise((done) => child.on("close", done));
  assert.deepEqual(dialogue, [], screen);
  return { code, screen };
}

Deno.test(
  "prompts name the identity, do not echo, and stay out of redirected output",
  { ignore: !script },
  async () => {
    const me = user();
    const made = await atTerminal(me, `${EBP} generate carol`, [
      [/Choose a password for "carol"/, "weakling\r"],
      [/too short[^]*Choose a password/, `${PASSWORD}\r`],
      [/Confirm password/, `${PASSWORD}\r`],
    ]);
    assert.equal(made.code, 0, made.screen);
    const signed = await atTerminal(me, `printf 'a\\033[2Jb' | ${EBP} sign > signed.json`, [
      [/Password for "carol"/, "mistaken\r"],
      [/Wrong password[^]*Password for/, `${PASSWORD}\r`],
    ]);
    assert.doesNotMatch(made.screen + signed.screen, /violin|weakling|mistaken/);
    assert.equal(JSON.parse(me.read("signed.json")).message, "a\x1b[2Jb");
    assert.ok((await atTerminal(me, `${EBP} verify signed.json`)).screen.includes("a\\u001b[2Jb"));

    const cancelled = await atTerminal(me, `${EBP} passwd`, [[/Password for/, "\x03"]]);
    assert.deepEqual([cancelled.code, /error: (cancelled|interrupted)/.test(cancelled.screen)], [1, true]);
  },
);
