/** Keys, and what an identity signs about itself. */
export {
  addressClaim,
  addressHashes,
  addressKey,
  addressSpellings,
  checkAddress,
  EMAIL,
  HASHED_EMAIL,
  hashedSpelling,
  parseAddress,
  sameAddress,
  searchKey,
  spellingHashes,
} from "./address.ts";
export {
  AUTHORIZATION_PREFIX,
  OPAQUE_PREFIX,
  parseDetailProof,
  readDetail,
  STATEMENT_PREFIX,
  storedValue,
} from "./detail.ts";
export {
  type Fault,
  isRevocationLost,
  isRevoked,
  readPublicIdentity,
  writePublicIdentity,
} from "./export.ts";
export {
  formatIdentityFile,
  goOnFrom,
  inspectIdentityFile,
  readIdentityFile,
  reopenIdentity,
  withPassword,
  withPasswordOf,
} from "./file.ts";
export { FINGERPRINT_PREFIX, fingerprintText, shortFingerprint, tidyFingerprint } from "./fingerprint.ts";
export {
  checkMnemonic,
  deriveFromSeed,
  formatHdPath,
  type HdPath,
  mnemonicToSeed,
  parseHdPath,
  statedHdPath,
} from "./hd.ts";
export { deriveHybridKey, type HybridStanding, hybridStandingOf } from "./hybrid.ts";
export { keysOf, type PublicKeys, readKeys, signatureHolds, writeKeys } from "./keys.ts";
export { remembering, verifyAhead } from "./record-signatures.ts";
export {
  checkLink,
  draftLink,
  hasSignedLink,
  isLinkExpired,
  isPartyTo,
  type Link,
  parseLink,
  signLink,
} from "./link.ts";
export {
  addStatement,
  adoptRecords,
  attachDetail,
  identityFromSeeds,
  readOwnRecord,
  withDistinctNonces,
} from "./own.ts";
export { NO_ESTIMATOR, passphraseWarning, passwordForms } from "./password.ts";
export { publicIdentity } from "./public.ts";
export { EMERGENCY_NONCE, parseRevocation, readRevocation } from "./revocation.ts";
export { holdRemote, type KeyRequest } from "./secret.ts";
export { messageString } from "./signed-strings.ts";
export { parseStatement, type Statement, statementsOf } from "./statement.ts";
