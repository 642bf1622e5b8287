/** The sections that both editions have, in the order of the navigation. */
import { Contacts } from "./contacts/contacts.tsx";
import { Files } from "./files/files.tsx";
import { Identities } from "./identities/identities.tsx";
import type { Section } from "./lib/edition.ts";
import { Open } from "./open/open.tsx";
import { Settings } from "./settings/settings.tsx";
import { Write } from "./write/write.tsx";

export const SECTIONS: readonly Section[] = [
  { id: "write", label: "Write", icon: "write", view: Write },
  { id: "open", label: "Open", icon: "open", view: Open },
  { id: "files", label: "Files", icon: "file", view: Files },
  { id: "contacts", label: "Contacts", icon: "contacts", view: Contacts },
  { id: "identities", label: "Identities", icon: "key", view: Identities },
  { id: "settings", label: "Settings", icon: "settings", view: Settings },
];
