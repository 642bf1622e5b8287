import type { VNode } from "preact";
import { quit } from "../../api/quit.ts";
import { LoneButton, useAction } from "../../ui/mod.ts";
import { Card, ErrorNote } from "../components/mod.ts";
import { call, connection } from "../lib/client.ts";
import { LoginSwitch } from "../settings/login.tsx";

export function QuitPanel(): VNode {
  const action = useAction();
  const stop = (): Promise<void> =>
    action.run(async () => {
      await call(quit, {});
      connection.value = "lost";
    });
  return (
    <Card
      title="Starting and quitting"
      about="EBP keeps running when you close this window, for the browser extension and for scheduled mail."
    >
      <LoginSwitch hint="It starts locked, and opens no window." />
      <LoneButton icon="stop" busy={action.busy} onClick={stop}>Quit EBP</LoneButton>
      <ErrorNote error={action.error} />
    </Card>
  );
}
