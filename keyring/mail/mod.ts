/**
 * What the mail client needs of the keyring: whose key an address stands for, what a mail's signature is worth,
 * and storage that only its owner can read.
 *
 * @module
 */
export {
  type Addressee,
  cautionFor,
  checkReaders,
  claimsAddress,
  findAddressees,
  identityAt,
  isOwn,
  keysFor,
} from "./addressees.ts";
export { adoptSigner, type Assessment, type OpenedMail, openMail, signedBody } from "./open.ts";
export { openOwn, openOwnFile, passToSuccessors, sealFileForSelf, sealForSelf } from "./vault.ts";
export { mailSigner } from "./signer.ts";
export { listStored, loadStored, makeDir, readStored, removeStored, writeStored } from "../store/disk.ts";
