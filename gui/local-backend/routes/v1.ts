/** The API for programs, as docs/local-api.md states it. Fields may be added, and none removed or changed. */
import * as v from "valibot";
import { EbpError, formatPayload, type Payload, type Verdict } from "../../../core/mod.ts";
import { count, hashText, isJsonObject } from "../../../core/internal/mod.ts";
import {
  type ContactCard,
  encryptMessage,
  exportPublic,
  type Keyring,
  listContacts,
  matchAddress,
  openBook,
  openMessage,
  type OpenOptions,
  signMessage,
} from "../../../keyring/mod.ts";
import { BODY_BYTES } from "../../api/endpoint.ts";
import * as is from "../../api/fields.ts";
import { readJson } from "../http/body.ts";
import { Refusal } from "../http/refusal.ts";
import type { Call, Route } from "../http/route.ts";
import type { Module, Services } from "../module.ts";
import { checkConfirmation } from "./messages.ts";

const CONFIRMATION_MS = 60_000;
const NO_HOME = "cannot be chosen: EBP serves only the home that it was started with";

const common = {
  identity: v.optional(is.name),
  password: v.optional(is.password),
  home: v.optional(v.never(NO_HOME)),
};
/** The signer's keys are always included, so asking for them changes nothing. */
const writing = {
  ...common,
  message: v.string(),
  armor: is.flag,
  includeIdentity: is.flag,
  includePublicKeys: is.flag,
};
const opening = {
  ...common,
  payload: v.union([v.string(), v.custom<object>(isJsonObject)]),
  sender: v.optional(is.who),
  messageFrom: v.optional(is.who),
  senderEmail: v.optional(is.who),
  allow: is.allow,
};

const SIGN = v.strictObject({
  ...writing,
  detached: is.flag,
  includeSalt: is.flag,
  signConfirmation: v.strictObject({ approved: v.literal(true), approvedAt: count, messageHash: hashText }),
});
const ENCRYPT = v.strictObject({
  ...writing,
  recipient: v.optional(is.who),
  recipients: v.optional(is.recipients),
  sign: is.flag,
});
const DECRYPT = v.strictObject(opening);
const VERIFY = v.strictObject({ ...opening, message: v.optional(v.string()) });
const EXPORT = v.strictObject({
  ...common,
  includeDetails: is.flag,
  includeSigningKey: is.flag,
  includeEncryptionKey: is.flag,
});

/** The reference's words, where it has one. */
const VERIFY_STATUS: Record<Verdict["status"], string> = {
  "good": "valid",
  "unsigned": "unsigned",
  "unknown-signer": "sender_not_in_contacts",
  "revoked": "revoked",
  "expired": "expired",
  "bad": "invalid",
};

function contactReply(
  { name, fingerprint, signingKeyType, encryptionKeyType, details, ...card }: ContactCard,
): object {
  const { status, expires, addresses, note: localDescription } = card;
  const localEmail = addresses.find(({ trust }) => trust === "confirmed")?.address;
  return {
    name,
    fingerprint,
    signingKeyType,
    encryptionKeyType,
    details,
    status,
    expires,
    addresses,
    localDescription,
    localEmail,
  };
}

function payloadReply(payload: Payload, armor?: boolean): object {
  return armor ? { armor: formatPayload(payload, { armor }) } : payload;
}

async function openReply(
  keyring: Keyring,
  input: v.InferOutput<typeof DECRYPT>,
  options: OpenOptions,
): Promise<Response> {
  const { payload, sender, allow, messageFrom = input.senderEmail } = input;
  const text = typeof payload === "string" ? payload : JSON.stringify(payload);
  const opened = await openMessage(keyring, text, { ...options, sender, allow });
  const { verdict, signer } = opened;
  const address = signer && messageFrom
    ? matchAddress(await openBook(keyring), signer, messageFrom)
    : undefined;
  const judgement = {
    verified: verdict.status === "unsigned" && opened.ok ? null : opened.ok && verdict.status === "good",
    verifyStatus: VERIFY_STATUS[verdict.status],
    verdict,
    signerFingerprint: verdict.signer ?? null,
    contactName: verdict.signerName ?? null,
    signerMatchesSenderEmail: messageFrom ? !!address && !address.conflict : null,
    address: address ?? null,
  };
  if (!opened.ok) {
    const { message, code, hint } = opened.error;
    return Response.json({ error: message, code, hint, ...judgement }, { status: 422 });
  }
  return Response.json({
    message: opened.content.text,
    recipientFingerprints: opened.content.recipients,
    ...judgement,
  });
}

export function v1Module({ vault }: Services): Module {
  function post<Input extends { identity?: string; password?: string }>(
    name: string,
    schema: v.GenericSchema<Input>,
    operation: (input: Input, keyring: Keyring) => Promise<object>,
  ): Route {
    async function run({ request, locked, ...call }: Call): Promise<object> {
      const input = await readJson(request, schema, BODY_BYTES.document);
      const keyring = { ...call.keyring, identity: input.identity };
      try {
        return await operation(input, keyring);
      } catch (error) {
        if (locked.length === 0 || input.password === undefined) throw error;
        await vault.unlock(locked[0], input.password);
        locked.length = 0;
        return await operation(input, keyring);
      }
    }
    return { method: "POST", path: `/api/v1/${name}`, access: "program", extensions: true, run };
  }

  async function contacts({ request, keyring }: Call): Promise<object> {
    if (new URL(request.url).searchParams.has("home")) {
      throw new Refusal(400, "invalid-argument", `"home" ${NO_HOME}`);
    }
    return { contacts: (await listContacts(keyring)).map(contactReply) };
  }

  return {
    routes: [
      {
        method: "GET",
        path: "/api/v1/contacts",
        access: "program",
        extensions: true,
        passive: true,
        run: contacts,
      },
      post(
        "sign",
        SIGN,
        async ({ message, detached, includeSalt: salt, armor, signConfirmation }, keyring) => {
          checkConfirmation(message, signConfirmation.messageHash);
          if (Math.abs(keyring.now() - signConfirmation.approvedAt) > CONFIRMATION_MS) {
            throw new EbpError(
              "invalid-argument",
              "the confirmation is more than a minute old",
              "confirm it again",
            );
          }
          return payloadReply(await signMessage(keyring, message, { detached, salt }), armor);
        },
      ),
      post("encrypt", ENCRYPT, async ({ message, recipient, recipients = [], sign, armor }, keyring) => {
        const all = recipient === undefined ? recipients : [recipient, ...recipients];
        return payloadReply(await encryptMessage(keyring, message, { recipients: all, sign }), armor);
      }),
      post("decrypt", DECRYPT, (input, keyring) => openReply(keyring, input, {})),
      post(
        "verify",
        VERIFY,
        (input, keyring) =>
          openReply(keyring, input, { requireSignature: true, detachedText: input.message }),
      ),
      post("identity/export-public", EXPORT, async (input, keyring) => {
        const { includeDetails: details = false, includeSigningKey = true, includeEncryptionKey = true } =
          input;
        if (!includeSigningKey && !includeEncryptionKey) {
          throw new EbpError("invalid-argument", "an export needs at least one key");
        }
        const only = !includeSigningKey ? "encryption" : !includeEncryptionKey ? "signing" : undefined;
        return JSON.parse(await exportPublic(keyring, { details, only }));
      }),
    ],
  };
}
