import { EbpError } from "../errors.ts";

const MIN_LENGTH = 12;
const CLASSES = [/[a-z]/, /[A-Z]/, /[0-9]/, /[^a-zA-Z0-9]/];
/** A password that is one of these, give or take digits and punctuation, is among the first to be tried. */
const COMMON = new RegExp(
  "^(p[a@]ssw[o0]?rd|qwerty(uiop)?|asdfgh(jkl)?|qaz|wsx|edc|letmein|welcome|admin(istrator)?|iloveyou|" +
    "changeme|abc(d(ef?)?)?|monkey|dragon|football|baseball|sunshine|princess|trustno|secret|my|" +
    "correcthorsebatterystaple)*$",
);

/** The reference's policy for new passwords, so that both programs accept the same ones. */
export function checkNewPassword(password: string): void {
  const hint =
    `use ${MIN_LENGTH} or more characters, of three kinds out of lower case, upper case, digits and ` +
    "others; several unrelated words with a capital and spaces will do";
  const fault = password.length < MIN_LENGTH
    ? "is too short"
    : CLASSES.filter((pattern) => pattern.test(password)).length < 3
    ? "has too few kinds of character"
    : password.length < 32 &&
        COMMON.test(password.toLowerCase().replace(/[\d\p{P}\p{S}\s]/gu, (c) => c === "@" ? "a" : ""))
    ? "is too common"
    : undefined;
  if (fault) throw new EbpError("weak-password", `the password ${fault}`, hint);
}

/**
 * The exact text first. The reference trims what is typed, copying from a page turns spaces into no-break ones
 * (RFC 8265 maps them too), and systems differ in how they compose accents.
 */
export function passwordForms(password: string): string[] {
  const forms = [password, password.trim(), password.replace(/\p{Zs}/gu, " ")].flatMap((
    text,
  ) => [text, text.normalize("NFC"), text.normalize("NFD")]);
  return [...new Set(forms)];
}
