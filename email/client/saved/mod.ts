/**
 * Reading mail that is in no mailbox: a saved `.eml`, a bare `message.ebp`, or a block from a webmail page. It loads
 * no network code.
 *
 * @module
 */
export type { Card, Enclosed, Headers, Parsed, Part } from "../mime.ts";
export { addPerson, showPeople } from "../first-contact/people.ts";
export { type MessageView, parseSealed, type ReadMessage, type ReadOptions, senderOf } from "../read.ts";
export { fileOf, identitiesOf, readSaved, readText, unwrap, type Unwrapped } from "./saved.ts";
export { MAIL_LIMITS } from "../shapes/mod.ts";
