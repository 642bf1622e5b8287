import type { ComponentChildren, VNode } from "preact";

export function Brand(): VNode {
  return (
    <div class="brand">
      <img src="icon.svg" alt="" width="28" height="28" />EBP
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
