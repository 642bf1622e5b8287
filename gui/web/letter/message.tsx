/** An opened message, from a mailbox or from a file: its headers, its body and its attachments. */
import type { ComponentChildren, VNode } from "preact";
import { useState } from "preact/hooks";
import { printable } from "../../../core/text/mod.ts";
import type { MessageView, Person, ShownMessage } from "../../../email/client/mod.ts";
import {
  Avatar,
  Badge,
  Button,
  Cards,
  EnclosedMessages,
  HeaderRows,
  Lines,
  LoneButton,
  Notes,
  saveFile,
  Strong,
  Text,
} from "../../ui/mod.ts";
import { Item, More } from "../components/mod.ts";
import { edition } from "../lib/edition.ts";
import { countText, plainWords, sizeText } from "../lib/words.ts";
import { CarriedPeople, type PeopleActions } from "./carried.tsx";
import { fullName, shortName, subjectText, timeText } from "./words.ts";

/** The page shows only the start of a very long text. */
const LONG_TEXT = 100_000;

interface Props extends PeopleActions {
  readonly message: ShownMessage;
  /** The verdict. */
  readonly children: ComponentChildren;
}

export function OpenedMail({ message, children, ...actions }: Props): VNode {
  return (
    <>
      <Heading message={message} />
      {children}
      <CarriedPeople people={message.people} {...actions} />
      <Body message={message} />
      <Files message={message} onSave={actions.onSave} />
    </>
  );
}

function Heading({ message: { subject, from, to, cc, bcc, date } }: { message: MessageView }): VNode {
  const line = (label: string, people: readonly Person[]): VNode | false =>
    people.length > 0 && (
      <p class="hint">
        {label}: <Text>{people.map(fullName).join(", ")}</Text>
      </p>
    );
  return (
    <header class="stack tight">
      <h2 class="mail-subject">
        <Text>{subjectText(subject)}</Text>
      </h2>
      <div class="mail-from">
        <Avatar name={shortName(from)} seed={from?.address} />
        <div>
          <p>
            <Strong>{shortName(from)}</Strong> {from?.name && (
              <span class="hint">
                <Text>{from.address}</Text>
              </span>
            )}
          </p>
          {line("To", to)}
          {line("Cc", cc)}
          {line("Bcc", bcc)}
          <p class="hint">{timeText(date, "long")}</p>
        </div>
      </div>
    </header>
  );
}

function Words({ message: { assessment, text = "", html, images } }: { message: MessageView }): VNode {
  const [[asText, setAsText], { HtmlBody }] = [useState(false), edition];
  return (
    <>
      {html && HtmlBody && !asText
        ? <HtmlBody html={html} images={images} decrypted={!!assessment} />
        : text.trim() && (
          <div class="mail-text">
            <Lines links>{text}</Lines>
          </div>
        )}
      {html && !HtmlBody && <p class="hint">This shows the mail’s words alone, without its layout.</p>}
      {html && HtmlBody && text.trim() && (
        <LoneButton small kind="quiet" onClick={() => setAsText(!asText)}>
          {asText ? "Show with its layout" : "Show as plain text"}
        </LoneButton>
      )}
      {text.length > LONG_TEXT && (
        <LoneButton
          small
          icon="download"
          onClick={() => saveFile("message.txt", text)}
        >
          Save the whole text
        </LoneButton>
      )}
    </>
  );
}

function Body({ message }: { message: MessageView }): VNode {
  const { assessment, foreign, quotedHeaders, text, unprotected, cards, enclosed, notes } = message;
  const inside = text !== undefined && (
    <>
      <Notes
        notes={assessment && foreign?.encrypted
          ? [...notes, `It is encrypted again with ${foreign.scheme}, which EBP does not open.`]
          : notes}
      />
      <Cards cards={cards} />
      <Words message={message} />
      <EnclosedMessages enclosed={enclosed} />
    </>
  );
  const outside = unprotected && (
    <div class="mail-outside" role="group" aria-label="Unprotected text">
      <Badge tone="warn" icon="unlock">Unprotected: anyone could add this</Badge>
      <Lines links>{unprotected}</Lines>
    </div>
  );
  if (!assessment?.quoted || !inside) return <>{inside}{outside}</>;
  return (
    <>
      {outside}
      <div class="mail-text quoted stack tight">
        <p class="hint">Quoted from an earlier message</p>
        {quotedHeaders && <HeaderRows headers={quotedHeaders} />}
        {inside}
      </div>
    </>
  );
}

function Files({ message: { files, assessment, people }, onSave }: Pick<Props, "message" | "onSave">): VNode {
  const items = (wanted: boolean): VNode[] =>
    files.flatMap(({ name, size, encrypted, inline = false, within, refused }, index) =>
      inline !== wanted || people.some((person) => person.files.includes(index)) ? [] : (
        <Item
          key={index}
          title={<Text>{name}</Text>}
          about={refused ? plainWords(refused.message) : (
            <>
              {sizeText(size)}
              {within && (
                <>
                  , from <Text>{within}</Text>
                </>
              )}
            </>
          )}
        >
          {refused ? <Badge tone="bad" icon="stop">Refused</Badge> : (
            <>
              {encrypted
                ? <Badge icon="lock">Encrypted</Badge>
                : assessment && <Badge tone="warn" icon="unlock">Unprotected</Badge>}
              <Button small icon="download" label={`Save ${printable(name)}`} onClick={() => onSave(index)}>
                Save
              </Button>
            </>
          )}
        </Item>
      )
    );
  const [attached, pictures] = [items(false), items(true)];
  return (
    <>
      {attached.length > 0 && <ul class="items" aria-label="Attachments">{attached}</ul>}
      {pictures.length > 0 && (
        <More label={`${countText(pictures.length, "picture")} in the text`}>
          <ul class="items" aria-label="Pictures in the text">{pictures}</ul>
        </More>
      )}
    </>
  );
}
