/**
 * The steps of opening a mail, for a reader that opens its content with `openTo` and so under that policy.
 *
 * @module
 */
export { judgeArrival } from "./arrival.ts";
export { locateContent } from "./body.ts";
export { isPassedOn, withoutNotice } from "./cover.ts";
export { judgeSender } from "./judge.ts";
