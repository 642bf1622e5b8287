import { endpoint } from "./endpoint.ts";
import * as is from "./fields.ts";

export const quit = endpoint("quit", is.nothing).replies();
