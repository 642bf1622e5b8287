import type { ComponentChildren, VNode } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";

/**
 * A view that takes the place of another. It picks up the focus that went with the old one, so that keyboards and
 * screen readers go on from here. With `take`, it does so even if the old one is only hidden.
 */
export function Step({ take, children }: { take?: boolean; children: ComponentChildren }): VNode {
  const ref = useRef<HTMLDivElement>(null);
  useLayoutEffect(() => {
    const target = ref.current!.querySelector<HTMLElement>("[autofocus]") ?? ref.current!;
    if (take || document.activeElement === document.body) target.focus();
  }, []);
  return <div class="stack" ref={ref} tabIndex={-1}>{children}</div>;
}
