import type { VNode } from "preact";
import { Card } from "../components/mod.ts";

/** In the web app, in place of the mail client and the pairing. */
export function ElsewherePanel(): VNode {
  return (
    <Card
      title="Sending"
      about="A browser cannot reach mail servers, so this app sends nothing itself, and pairs with no extension. Seal a text or a file here, and share it to any mail or chat app. Give what you receive to Open."
    />
  );
}
