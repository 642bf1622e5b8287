/**
 * What the mail client needs of the keyring: whose key an address stands for, what a mail's signature is worth,
 * and storage that only its owner can read.
 *
 * @module
 */
export { type Addressee, checkReaders, claimsAddress, findAddressees, keysFor } from "./addressees.ts";
export { adoptSigner, type Assessment, type OpenedMail, openMail, readableCopy } from "./open.ts";
export { openOwn, openOwnFile, sealFileForSelf, sealForSelf } from "./vault.ts";
export { mailSigner } from "./signer.ts";
export { listStored, loadStored, makeDir, readStored, removeStored, writeStored } from "../store/disk.ts";
