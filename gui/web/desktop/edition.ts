/** The desktop GUI: what both editions have, with mail, pairing and Quit. */
import type { Edition, Section } from "../lib/edition.ts";
import { HtmlBody } from "../mail/html.tsx";
import { MailWatch } from "../mail/local.tsx";
import { Mail } from "../mail/mail.tsx";
import { PairingPanel } from "../pairing/panel.tsx";
import { SECTIONS } from "../sections.ts";
import { PANELS } from "../settings/panels.ts";
import { enter, httpLink } from "./link.ts";
import { QuitPanel } from "./quit.tsx";
import { WayIn } from "./way-in.tsx";

const MAIL: Section = { id: "mail", label: "Mail", icon: "mail", view: Mail };

export const DESKTOP: Edition = {
  kind: "desktop",
  link: httpLink,
  sections: SECTIONS.flatMap((section) => section.id === "files" ? [section, MAIL] : section),
  panels: [...PANELS, PairingPanel, QuitPanel],
  overlays: [MailWatch],
  Disconnected: WayIn,
  HtmlBody,
  // Another tab may have used a new link.
  reconnect: () => enter(),
};
