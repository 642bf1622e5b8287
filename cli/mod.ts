/** What the packages need to know of the command line. */
export { EVERYDAY } from "./head-start.ts";
