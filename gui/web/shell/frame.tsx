/** What surrounds a section: the navigation, the current identity and the lock. */
import type { ComponentChildren, VNode } from "preact";
import { useEffect, useRef } from "preact/hooks";
import { Avatar, Icon, Text } from "../components/mod.ts";
import { href, route } from "../lib/router.ts";
import { currentIdentity } from "../lib/status.ts";
import { SECTIONS } from "../sections.ts";
import { LockButton } from "./unlock.tsx";

export function Brand(): VNode {
  return (
    <div class="brand">
      <img src="/icon.svg" alt="" width="28" height="28" />EBP
    </div>
  );
}

/** One card in the middle of the window, for screens that come before the sections. */
export function Lobby({ children }: { children: ComponentChildren }): VNode {
  return (
    <main class="lobby">
      <Brand />
      <div class="card stack">{children}</div>
    </main>
  );
}

export function Frame(): VNode {
  const [id, ...path] = route.value;
  const section = SECTIONS.find((each) => each.id === id) ?? SECTIONS[0];
  const [main, identity] = [useRef<HTMLElement>(null), currentIdentity.value];
  useEffect(() => {
    document.title = `${section.label} · EBP`;
    // Keyboards and screen readers go on from the new section, as after loading a page.
    if (!main.current?.contains(document.activeElement)) main.current?.focus({ preventScroll: true });
    scrollTo(0, 0);
  }, [section, path[0]]);
  return (
    <div class="frame">
      <header class="side">
        <Brand />
        <nav aria-label="Sections">
          {SECTIONS.map((each) => (
            <a key={each.id} href={href(each.id)} aria-current={each === section ? "page" : undefined}>
              <Icon name={each.icon} />
              {each.label}
            </a>
          ))}
        </nav>
        <div class="self">
          {identity && (
            <a href={href("identities")}>
              <Avatar name={identity.name} seed={identity.fingerprint} />
              <span>
                <Text>{identity.name}</Text>
                <small>{identity.unlocked ? "Unlocked" : "Locked"}</small>
              </span>
            </a>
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
