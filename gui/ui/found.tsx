/** What a look-up gave: who was found, who vouches for them, and one button to accept. It looks nothing up itself. */
import type { ComponentChildren, VNode } from "preact";
import { isFingerprint } from "../../core/mod.ts";
import { parseAddress, tidyFingerprint } from "../../core/identity/mod.ts";
import { printable, tidyPasted } from "../../core/text/mod.ts";
import type { Finding, Found } from "../api/mod.ts";
import { Badge, Banner } from "./banner.tsx";
import { Button } from "./button.tsx";
import { Icon } from "./icon.tsx";
import { HybridBadge, StandingBadge } from "./person.tsx";
import { Avatar, Fingerprint, phrase, Strong } from "./text.tsx";
import { sentence } from "./words.ts";

/** Whether to offer a look-up: an address, a whole fingerprint, or what may be an ENS name. */
export function isFindable(typed: string): boolean {
  if (typed.length > 512) return false;
  const text = tidyPasted(typed);
  return !!parseAddress(text) || isFingerprint(tidyFingerprint(text)) ||
    /^[^\s@/:"{]+\.[^\s@/:".]+$/.test(text);
}

interface Props {
  readonly finding: Finding;
  /** The words on the button for someone in good standing. Without them, that person has no button. */
  readonly accept: (found: Found) => string | undefined;
  readonly onAccept: (found: Found) => void;
  readonly busy?: boolean;
  /** What to do where no one was found. */
  readonly children?: ComponentChildren;
}

function One({ found, finding, accept, onAccept, busy }: Props & { found: Found }): VNode {
  const { fingerprint, status, held, hybrid, vouchedBy } = found;
  // The suggested name is the one that it will get, and cannot pass for a contact's.
  const name = held && found.name || found.suggestedName || "No name";
  const isClear = finding.conflicts.length === 0 && status === "active";
  const words = status === "active" ? accept(found) : held === "contact" ? "Update contact" : undefined;
  return (
    <li class="found">
      <div class="found-head">
        <Avatar name={name} seed={fingerprint} />
        <Strong>{name}</Strong>
        {held && <Badge>{held === "own" ? "You" : "In your contacts"}</Badge>}
        <StandingBadge status={status} />
        {status === "active" && <HybridBadge hybrid={hybrid} />}
      </div>
      <Fingerprint value={fingerprint} />
      {vouchedBy.map(({ source, says }) => (
        <p key={source} class="voucher">
          <Icon name="info" />
          <span>{sentence(says)}</span>
        </p>
      ))}
      {words && (
        <div class="row">
          <Button small kind={isClear ? "primary" : "plain"} busy={busy} onClick={() => onAccept(found)}>
            {printable(words)}
          </Button>
        </div>
      )}
    </li>
  );
}

export const lacksEnsNode = ({ kind, failures }: Props["finding"]): boolean =>
  kind === "ens" && failures.some(({ code, source }) => source === "ens" && code === "no-server");

export function FoundPeople(props: Props): VNode {
  const { who, found, failures, conflicts } = props.finding;
  if (found.length === 0) {
    const isAbsent = failures.every(({ code }) => code === "not-found");
    const isOpen = lacksEnsNode(props.finding) ||
      failures.some(({ code }) => code === "unavailable" || code === "rate-limited");
    const sought = props.finding.kind === "fingerprint" ? "that fingerprint" : who;
    return (
      <Banner
        tone={isAbsent ? "neutral" : "warn"}
        icon="search"
        title={isOpen
          ? phrase`EBP could not find out whether ${sought} has an identity`
          : phrase`No one was found for ${sought}`}
      >
        {failures.map(({ message }) => <p key={message}>{sentence(message)}</p>)}
        {props.children}
      </Banner>
    );
  }
  return (
    <div class="stack tight" role="group" aria-label={`Found for ${printable(who)}`}>
      {conflicts.length > 0 && (
        <Banner tone="bad" title="Ask them for their fingerprint before you choose">
          {conflicts.map(({ message }) => <p key={message}>{sentence(message)}</p>)}
        </Banner>
      )}
      <ul class="found-people">
        {found.map((each) => <One key={each.fingerprint} {...props} found={each} />)}
      </ul>
      {failures.filter(({ code }) => code !== "not-found").map(({ message }) => (
        <p key={message} class="hint">{sentence(message)}</p>
      ))}
    </div>
  );
}
