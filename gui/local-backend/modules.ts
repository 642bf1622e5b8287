/** Every part of the backend. */
import type { ModuleFactory } from "./module.ts";
import { sessionModule } from "./routes/session.ts";

export const MODULES: readonly ModuleFactory[] = [
  sessionModule,
];
