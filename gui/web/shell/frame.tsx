/** What surrounds a section: the navigation, the current identity and the lock. */
import type { VNode } from "preact";
import { useEffect, useRef } from "preact/hooks";
import { Avatar, Button, Icon, Text } from "../../ui/mod.ts";
import { BackupReminder } from "../backup/reminder.tsx";
import { edition } from "../lib/edition.ts";
import { href, route } from "../lib/router.ts";
import { currentIdentity, status } from "../lib/status.ts";
import { Brand } from "./lobby.tsx";
import { LockButton } from "./unlock.tsx";

export function Frame(): VNode {
  const [id, ...path] = route.value;
  const section = edition.sections.find((each) => each.id === id) ?? edition.sections[0];
  const [main, identity] = [useRef<HTMLElement>(null), currentIdentity.value];
  useEffect(() => {
    document.title = `${section.label} · EBP`;
    // Keyboards and screen readers go on from the new section, as after loading a page.
    if (!main.current?.contains(document.activeElement)) main.current?.focus({ preventScroll: true });
    scrollTo(0, 0);
  }, [section, path[0]]);
  return (
    <div class={`frame ${edition.kind}`}>
      <header class="side">
        <span class="skip">
          <Button onClick={() => main.current?.focus()}>Skip to the content</Button>
        </span>
        <Brand />
        <nav aria-label="Sections">
          {edition.sections.map((each) => (
            <a key={each.id} href={href(each.id)} aria-current={each === section ? "page" : undefined}>
              <Icon name={each.icon} />
              {each.label}
            </a>
          ))}
        </nav>
        <div class="self">
          <BackupReminder />
          {identity && (
            <a href={href("identities")}>
              <Avatar name={identity.name} seed={identity.fingerprint} />
              <span>
                <Text>{identity.name}</Text>
                <small>{identity.unlocked ? "Unlocked" : "Locked"}</small>
              </span>
            </a>
          )}
          {status.value.identities.length === 0 && (
            <Button icon="key" href={href("welcome")}>Get started</Button>
          )}
          <LockButton />
        </div>
      </header>
      <main ref={main} tabIndex={-1}>
        <section.view path={path} />
      </main>
    </div>
  );
}
