/**
 * What a person does with EBP, for the CLI, the GUI and mail. It is not offered to other programs. Each layer imports
 * only those below it, and only `host` knows the machine.
 *
 * @module
 */

// Messages, files, mail and whole backups
export { ARCHIVE_NAME } from "./exchange/backup/archive.ts";
export { type BackupStanding, backupStanding, recordBackup } from "./exchange/backup/last-backup.ts";
export { type RestoreReport, restoreStore } from "./exchange/backup/restore.ts";
export { type BackupReport, backUpStore } from "./exchange/backup/write.ts";
export { decryptFileTo, nameAfter } from "./exchange/files/decrypt.ts";
export { encryptFileTo, type FormatChoice } from "./exchange/files/encrypt.ts";
export type { Progress } from "./exchange/files/progress.ts";
export { signFileFrom, verifyFileFrom } from "./exchange/files/signature.ts";
export { archiveSink, type ContentSink, walkFolder } from "./exchange/folder/unpack.ts";
export {
  changedMeanwhile,
  type FileToPack,
  type FolderInput,
  notSealable,
  packFolder,
  packListing,
} from "./exchange/folder/pack.ts";
export { FOLDER_LIMITS } from "./exchange/folder/limits.ts";
export { type FolderEntry, FolderListing } from "./exchange/folder/listing.ts";
export { type Imported, importText } from "./exchange/import.ts";
export {
  type FoundLink,
  type FoundRevocation,
  type Inspected,
  previewLinkFile,
  previewText,
} from "./exchange/inspect.ts";
export {
  type Addressee,
  cautionFor,
  checkReaders,
  claimsAddress,
  findAddressees,
  identityAt,
  keysFor,
  mailSigner,
  signerAndKeys,
} from "./exchange/mail/addressees.ts";
export { COVER } from "./exchange/mail/cover.ts";
export { adoptSigner } from "./exchange/mail/adopt-signer.ts";
export { signedBody } from "./exchange/mail/body.ts";
export { openMail } from "./exchange/mail/open.ts";
export type { Assessment, OpenedMail } from "./exchange/mail/opened.ts";
export { checkGrounds, circumstancesOf, groundOf, openCache, sealCache } from "./exchange/mail/own-cache.ts";
export {
  openOwn,
  openOwnFile,
  passToSuccessors,
  sealFileForSelf,
  sealForSelf,
} from "./exchange/mail/own-data.ts";
export { canSealMail, introductionFor, noteCorrespondent, sealMail } from "./exchange/mail/seal.ts";
export {
  encryptMessage,
  type OpenedMessage,
  openMessage,
  type OpenOptions,
  openSealedMessage,
  signMessage,
} from "./exchange/messages.ts";

// Finding and publishing
export type { Change } from "./directory/changes.ts";
export { fetchContact, type Fetched } from "./directory/fetch.ts";
export type { Lost } from "./directory/hand-back.ts";
export { type Presence, presenceOf, wasPublished } from "./directory/presence.ts";
export {
  acceptProposal,
  listProposals,
  type Proposal,
  type ProposalRef,
  proposeLink,
  rejectProposal,
} from "./directory/proposals.ts";
export {
  type Publication,
  publish,
  publishCertificate,
  publishFile,
  readCertificate,
  writePublication,
} from "./directory/publish.ts";
export { adoptPublished, pushChange, type Pushed } from "./directory/push.ts";
export { createDerivedIdentity, type Discovered, discoverIdentities } from "./directory/recovery-words.ts";
export { refresh, type Refreshed, type RefreshProgress } from "./directory/refresh.ts";
export { rotate, switchContact } from "./directory/rotate.ts";
export { type Listing, previewListing, type SearchResult, searchServer } from "./directory/search.ts";
export { configuredServer, requireServer, setServer } from "./directory/server-url.ts";
export type { MailFate } from "./directory/upload.ts";
export {
  confirmVerification,
  type EmailVerification,
  requestVerification,
} from "./directory/verify-email.ts";

// Expiry, endorsement, hierarchy and rotation
export { describe, isDue, type Profile, profileOf } from "./lifecycle/describe.ts";
export {
  endLink,
  hierarchyTree,
  type LinkTerms,
  type LinkView,
  type TreeNode,
} from "./lifecycle/hierarchy.ts";
export { parseWhen, timeAfter } from "./lifecycle/parse-expiry.ts";
export { revokeSelfWith, takeRevocation } from "./lifecycle/revocations.ts";
export { endorse, setExpiry } from "./lifecycle/statements.ts";

// Contacts, addresses, and what a typed word means
export { addressesOf, type AddressMatch, type AddressTrust, matchAddress } from "./people/address-holders.ts";
export type { Candidate, Preview } from "./people/candidates.ts";
export { checkFingerprintOf, withdrawCheck } from "./people/check-fingerprint.ts";
export { confirmAddress } from "./people/confirm-address.ts";
export { type Card, type ContactCard, hybridFacts, listContacts } from "./people/contact-list.ts";
export { type Added, noteContact, removeContact, renameContact } from "./people/contacts.ts";
export { exportPublic } from "./people/export.ts";
export { findRecipients, type TrustOptions } from "./people/recipients.ts";
export { findIdentity } from "./people/resolve-word.ts";
export { type OwnFrames, ownFrames } from "./people/scanned.ts";

// The user's own identities
export { backUpIdentity, emergencyCertificate, restoreIdentity } from "./identities/backup.ts";
export { createIdentity, type Stored } from "./identities/create.ts";
export type { Words } from "./identities/derive.ts";
export { putDetail, revokeSelf, selfOf, withdrawDetail } from "./identities/details.ts";
export { identityStamp, loadUnrevoked } from "./identities/held.ts";
export { changePassword, deleteIdentity, listIdentities, useIdentity } from "./identities/manage.ts";
export { isUnlocked, lockAll, unlock, unlockSigner } from "./identities/unlock.ts";

// The files of ~/.ebp
export { storeStamp } from "./store/stamp.ts";
export { type Book, isOwn, openBook, relativeOf } from "./store/everyone.ts";
export { listStored, loadStored, readStored, storePath, writeStored } from "./store/files.ts";
export { type Agent, type Keyring, openKeyring, type PasswordRequest } from "./store/keyring.ts";
export { withLock } from "./store/lock.ts";
export { checkNewName, didYouMean, freeName } from "./store/names.ts";
export { selectedName } from "./store/state-file.ts";

// The interface to the machine, which `host/deno/mod.ts` implements
export type { OpenFile } from "./host/host.ts";
export {
  type Destination,
  destinationOfSink,
  destinationOfStream,
  destinationOfWriter,
  type FileInput,
  inputOfFile,
  ioError,
} from "./host/io.ts";
export type { About } from "./exchange/files/open-stream.ts";
export { importSigner, type OpenedThing, openTo } from "./exchange/open.ts";
export { type SealReport, type SealRequest, sealText, sealTo } from "./exchange/seal.ts";
export { planSeal, type SealPlan } from "./exchange/seal-plan.ts";
export { upgrade } from "./identities/hybrid.ts";
