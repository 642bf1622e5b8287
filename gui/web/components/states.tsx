/** Banners, badges, and the empty, busy and failed states. */
import type { ComponentChildren, VNode } from "preact";
import type { ErrorInfo } from "../../../core/mod.ts";
import type { Query } from "../lib/hooks.ts";
import { plainWords } from "../lib/words.ts";
import { Button } from "./button.tsx";
import { Icon, type IconName } from "./icon.tsx";

/** Green is only for what has been proven on this machine. */
export type Tone = "good" | "warn" | "bad" | "info" | "neutral";

const ICONS: Record<Tone, IconName> = {
  good: "shield",
  warn: "alert",
  bad: "stop",
  info: "info",
  neutral: "info",
};

interface BannerProps {
  readonly tone: Tone;
  readonly title: ComponentChildren;
  readonly icon?: IconName;
  readonly children?: ComponentChildren;
}

export function Banner({ tone, title, icon = ICONS[tone], children }: BannerProps): VNode {
  return (
    <div class={`banner ${tone}`} role={tone === "bad" ? "alert" : "status"}>
      <Icon name={icon} />
      <div>
        <p class="banner-title">{title}</p>
        {children}
      </div>
    </div>
  );
}

export function Badge(
  { tone = "neutral", icon, children }: { tone?: Tone; icon?: IconName; children: ComponentChildren },
): VNode {
  return <span class={`badge ${tone}`}>{icon && <Icon name={icon} />}{children}</span>;
}

export function ErrorNote({ error, onRetry }: { error?: ErrorInfo; onRetry?: () => void }): VNode | null {
  if (!error) return null;
  const hint = plainWords(error.hint);
  return (
    <Banner tone="bad" title={plainWords(error.message) || "That did not work."}>
      {hint && <p>{hint}</p>}
      {onRetry && (
        <div class="row">
          <Button small onClick={onRetry}>Try again</Button>
        </div>
      )}
    </Banner>
  );
}

export function Busy({ children = "Loading…" }: { children?: ComponentChildren }): VNode {
  return (
    <p class="busy" role="status">
      <span class="spinner" />
      {children}
    </p>
  );
}

export function Empty(
  { icon, title, children }: { icon: IconName; title: string; children?: ComponentChildren },
): VNode {
  return (
    <div class="empty">
      <span class="emblem">
        <Icon name={icon} />
      </span>
      <p class="empty-title">{title}</p>
      {children}
    </div>
  );
}

/** A query's data, or why it is not there. */
export function Loaded<T>(
  { query, children }: { query: Query<T>; children: (data: T) => ComponentChildren },
): VNode {
  if (query.error) return <ErrorNote error={query.error} onRetry={query.reload} />;
  return query.data === undefined ? <Busy /> : <>{children(query.data)}</>;
}
