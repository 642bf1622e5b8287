/** Which new passwords are accepted, and the forms in which a typed one is tried. */
import { EbpError } from "../base/errors.ts";
import { normalized } from "../text/normalize.ts";
import type { Estimate } from "./guess-estimate.ts";

const MIN_LENGTH = 12;
const CLASSES = [/[a-z]/, /[A-Z]/, /[0-9]/, /[^a-zA-Z0-9]/];
/** A password that is one of these, give or take digits and punctuation, is among the first to be tried. */
const COMMON = new RegExp(
  "^(p[a@]ssw[o0]?rd|qwerty(uiop)?|asdfgh(jkl)?|qaz|wsx|edc|letmein|welcome|admin(istrator)?|iloveyou|" +
    "changeme|abc(d(ef?)?)?|monkey|dragon|football|baseball|sunshine|princess|trustno|secret|my|" +
    "correcthorsebatterystaple)*$",
);

/**
 * The guesses that make a secret strong, as powers of ten. The estimate is ten for each character that is in no
 * pattern, which is exact for digits, low for letters, and far too low for a mix of kinds.
 */
const STRONG = { mixed: 11, digits: 15, other: 12 } as const;
/** How a warning ends that is no verdict. */
export const NO_ESTIMATOR = "as the estimator could not be loaded";
const ADVICE = "use five or more unrelated words, in any language, or let a password manager make one";

/** The reference's policy. What it accepts is always accepted. */
function meetsReferencePolicy(password: string): boolean {
  return password.length >= MIN_LENGTH && CLASSES.filter((pattern) => pattern.test(password)).length >= 3 &&
    !(password.length < 32 &&
      COMMON.test(password.toLowerCase().replace(/[\d\p{P}\p{S}\s]/gu, (c) => c === "@" ? "a" : "")));
}

/** Loaded on demand, as its dictionaries are megabytes. Undefined where they cannot be had, as in a clone offline. */
async function estimated(secret: string): Promise<Estimate | undefined> {
  const strength = await import("./guess-estimate.ts").catch(() => undefined);
  return strength?.estimate(secret);
}

/** What is wrong with a secret, as words that follow "the password", or undefined if it is strong. */
function faultOf(secret: string, { log10Guesses, pattern }: Estimate): string | undefined {
  const kind = meetsReferencePolicy(secret)
    ? "mixed"
    : /[^\p{Nd}\s.,+()/-]/u.test(secret)
    ? "other"
    : "digits";
  if (log10Guesses >= STRONG[kind]) return undefined;
  if (secret.length < MIN_LENGTH) return "is too short";
  const reason = kind === "digits" ? "has only digits, and too few that are random" : pattern;
  return `is easy to guess${reason ? `, as it ${reason}` : ""}`;
}

/**
 * Judges a password that is being chosen. A strong one of any kind gives undefined. A guessable one fails with
 * `weak-password`, unless it has 12 characters of three kinds and is not among the most common: that gives a warning.
 */
export async function checkNewPassword(password: string): Promise<string | undefined> {
  const [estimate, tolerated] = [await estimated(password), meetsReferencePolicy(password)];
  if (!estimate) {
    const message = `the password's strength is not known, ${NO_ESTIMATOR}`;
    if (tolerated) return message;
    const hint = `try again with the network, or use ${MIN_LENGTH} or more characters of three kinds`;
    throw new EbpError("unavailable", message, hint);
  }
  const fault = faultOf(password, estimate);
  if (fault && !tolerated) throw new EbpError("weak-password", `the password ${fault}`, ADVICE);
  return fault && `the password ${fault}; ${ADVICE}`;
}

/** {@link checkNewPassword} for a caller with no one to warn, which then seldom needs the estimator. */
export async function requireAcceptablePassword(password: string): Promise<void> {
  if (!meetsReferencePolicy(password)) await checkNewPassword(password);
}

/** A warning if the passphrase of a file is guessable. None is refused: it may have been agreed with someone else. */
export async function passphraseWarning(passphrase: string): Promise<string | undefined> {
  const estimate = await estimated(passphrase);
  if (!estimate) return `the passphrase's strength is not known, ${NO_ESTIMATOR}`;
  const fault = faultOf(passphrase, estimate);
  return fault && `the passphrase ${fault}; anyone who has the file can try guesses without limit`;
}

/**
 * The exact text first. The reference trims what is typed, copying from a page turns spaces into no-break ones
 * (RFC 8265 maps them too), and systems differ in how they compose accents.
 */
export function passwordForms(password: string): string[] {
  const forms = [password, password.trim(), password.replace(/\p{Zs}/gu, " ")].flatMap((
    text,
  ) => [text, normalized(text, "NFC"), normalized(text, "NFD")]);
  return [...new Set(forms)];
}
