/** Reaching the web app's worker and its database from a test, past the screens. */
import { PHONE } from "./web.ts";

/** Runs in each page before the app. The app's own questions have ids above zero. */
function keepWorker() {
  let id = 0;
  globalThis.Worker = class extends Worker {
    constructor(...input) {
      super(...input);
      globalThis.appWorker = this;
    }
  };
  globalThis.ask = (question, input) =>
    new Promise((resolve, reject) => {
      const mine = --id;
      setTimeout(() => reject(new Error(`the worker did not answer ${input.path ?? question}`)), 120_000);
      appWorker.addEventListener("message", ({ data }) => {
        if (data.id !== mine || "progress" in data) return;
        if (data.error) reject(new Error(data.error.message));
        else resolve(data.reply);
      });
      appWorker.postMessage({ id: mine, question, input });
    });
  globalThis.call = async (route, input = {}, file) =>
    JSON.parse(await ask("call", { path: `/internal/${route}`, json: JSON.stringify(input), file }));
}

export const exposeWorker = (context) => context.addInitScript(keepWorker);

/** A browser profile of its own, in whose pages {@link call} works. */
export async function newDevice(browser, options = {}) {
  const context = await browser.newContext({ ...PHONE, ...options });
  await exposeWorker(context);
  return context;
}

/** Calls `/internal/ROUTE` as the page does. It gives the value, or throws the error with its `code`. */
export async function call(page, route, input) {
  const { value, error } = await page.evaluate(([route, input]) => globalThis.call(route, input), [
    route,
    input,
  ]);
  if (error) throw Object.assign(new Error(error.message), error);
  return value;
}

/** What the database holds, with each file's bytes as text. It must exist. */
export const storedIn = (page) =>
  page.evaluate(async () => {
    const done = (request) =>
      new Promise((resolve, reject) => {
        request.onsuccess = () => resolve(request.result);
        request.onerror = () => reject(request.error);
      });
    const database = await done(indexedDB.open("ebp"));
    const transaction = database.transaction(["files", "head"]);
    const [files, head] = await Promise.all([
      done(transaction.objectStore("files").getAll()),
      done(transaction.objectStore("head").get("head")),
    ]);
    database.close();
    return { head, files: files.map((row) => ({ ...row, bytes: new TextDecoder().decode(row.bytes) })) };
  });
