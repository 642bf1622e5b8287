import { gmail } from "./gmail.ts";
import { outlook } from "./outlook.ts";
import { proton } from "./proton.ts";
import type { Site } from "./site.ts";

export const SITES: readonly Site[] = [gmail, outlook, proton];
