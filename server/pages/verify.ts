/** The pages behind a verification link. */
import { html } from "hono/html";
import type { Reply } from "../http/route.ts";
import type { Refusal } from "../refusal.ts";
import { explanation, fingerprintHtml, page } from "./layout.ts";

const home = "../../";

/** Moves the token from the fragment into the form, and out of the address bar. */
const SCRIPT = `
function takeToken() {
  const token = new URLSearchParams(location.hash.slice(1)).get("token");
  if (!token) return;
  document.querySelector("input").value = token;
  for (const part of document.querySelectorAll("input, label")) part.hidden = true;
  history.replaceState(null, "", location.pathname);
}
takeToken();
addEventListener("hashchange", takeToken);
`;

/** The answer gets a URL of its own. Otherwise the next link opened in that tab would change only the fragment. */
export function confirmationPage(): Reply {
  return page(
    { title: "Confirm your address", home, script: SCRIPT },
    html`
      <section class="card alone">
        <h1>Confirm your address</h1>
        <p>This server will then show your address as verified for the identity named in the mail.</p>
        <p>Go on only if the fingerprint in the mail is your own.</p>
        <form method="post" action="verify-email?result">
          <label for="token">Paste the link from the mail</label>
          <div class="row">
            <input id="token" name="token" required maxlength="256" autocomplete="off" spellcheck="false">
            <button>Confirm my address</button>
          </div>
        </form>
        <p class="soft">If you did not ask for the mail, close this page: nothing has changed.</p>
      </section>
    `,
  );
}

export function verifiedPage(fingerprint: string): Reply {
  return page(
    { title: "Address verified", home },
    html`
      <section class="card alone">
        <h1 class="verified">Address verified</h1>
        <p>Your address is now verified for this identity:</p>
        <p>${fingerprintHtml(fingerprint)}</p>
        <p class="soft">You can close this page, or <a href="${home}?q=${fingerprint}">see what others see</a>.</p>
      </section>
    `,
  );
}

export function refusedPage(refusal: Refusal): Reply {
  return page(
    { title: "That did not work", home, refusal },
    html`
      <section class="card alone">
        <h1>That did not work</h1>
        <p>${explanation(refusal)}</p>
        <p class="soft">The command <code>ebp verify-email</code> asks for a new mail.</p>
      </section>
    `,
  );
}
