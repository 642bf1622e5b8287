/**
 * Building the web app.
 *
 * @module
 */
import { buildParts } from "./parts.ts";
import { type Site, siteOf } from "./site.ts";

export { keptParts as webAppParts } from "./parts.ts";

/** Always from the sources, whatever is kept. */
export const buildWebApp = async (): Promise<Site> => siteOf(await buildParts());
