/// <reference lib="dom" />
/** The desktop's link: HTTP to the local backend, with the token that a one-time link gave. */
import { EbpError } from "../../../core/mod.ts";
import { type Answer, INPUT_BYTES_HEADER, INPUT_HEADER, MAX_HEADER_INPUT } from "../../api/endpoint.ts";
import { saveUrl } from "../../ui/mod.ts";
import { cancelled, connection } from "../lib/client.ts";
import type { CallOptions, Link } from "../lib/edition.ts";

/** Unlike a cookie, this is not shared with other ports of localhost. */
const TOKEN_KEY = "ebp-token";

const authorization = (): string => `Bearer ${localStorage.getItem(TOKEN_KEY) ?? ""}`;

/** Trades the code of a one-time link for a token, or checks the token that this browser has. */
export async function enter(code?: string): Promise<void> {
  try {
    const headers = { authorization: authorization() };
    const response = await fetch("/enter", { method: "POST", headers, body: JSON.stringify({ code }) });
    const { token } = await response.json();
    if (token) localStorage.setItem(TOKEN_KEY, token);
    connection.value = token ? "in" : "out";
  } catch {
    connection.value = "lost";
  }
}

function uploadOf(json: string, file: Blob): { headers: Record<string, string>; body: Blob } {
  const encoded = encodeURIComponent(json);
  if (encoded.length <= MAX_HEADER_INPUT) return { headers: { [INPUT_HEADER]: encoded }, body: file };
  const input = new Blob([json]);
  return { headers: { [INPUT_BYTES_HEADER]: String(input.size) }, body: new Blob([input, file]) };
}

/** Only XMLHttpRequest reports an upload's progress in every browser. It reads a file from disk as it goes. */
function send<Reply>(
  path: string,
  json: string,
  file: Blob | undefined,
  options: CallOptions,
): Promise<Answer<Reply>> {
  return new Promise((resolve, reject) => {
    if (options.signal?.aborted) return reject(cancelled());
    const request = new XMLHttpRequest();
    const abort = (): void => request.abort();
    request.open("POST", path);
    request.responseType = "json";
    request.setRequestHeader("authorization", authorization());
    const { headers, body } = file ? uploadOf(json, file) : { headers: {}, body: new Blob([json]) };
    for (const [name, value] of Object.entries<string>(headers)) request.setRequestHeader(name, value);
    if (options.onProgress) {
      request.upload.onprogress = ({ loaded, total }) => options.onProgress!(loaded / total);
    }
    request.onload = () => {
      if (request.status === 401) connection.value = "out";
      else if (request.response) connection.value = "in";
      resolve(
        request.response ?? { error: { code: "unavailable", message: "EBP gave no answer", hint: "" } },
      );
    };
    request.onabort = () => reject(cancelled());
    request.onerror = () =>
      reject(
        file
          ? new EbpError("io", "the file could not be read, or EBP has stopped", "choose the file again")
          : new EbpError("unavailable", "EBP is not running", "start it again"),
      );
    request.onloadend = () => options.signal?.removeEventListener("abort", abort);
    options.signal?.addEventListener("abort", abort);
    request.send(body);
  });
}

export const httpLink: Link = { send, save: (url) => Promise.resolve(saveUrl(url)) };
