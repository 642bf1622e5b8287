/** Errors, limits and the version, which everything else builds on. */
export { attempt, damaged, orError } from "./errors.ts";
export { groupBy } from "./group.ts";
export { checkCount, LIMITS, tooLarge } from "./limits.ts";
export { PROTOCOL_VERSION, VERSION } from "./version.ts";
