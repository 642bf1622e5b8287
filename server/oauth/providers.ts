/** The OAuth clients whose secrets this server keeps for its users. */
import { EbpError } from "../../core/mod.ts";

export const PROVIDERS = ["gmail", "outlook"] as const;
export type Provider = typeof PROVIDERS[number];

export interface OAuthClient {
  readonly id: string;
  readonly secret?: string;
  readonly tokenUrl: string;
}

export type OAuthClients = Readonly<Partial<Record<Provider, OAuthClient>>>;

const TOKEN_URLS: Readonly<Record<Provider, string>> = {
  gmail: "https://oauth2.googleapis.com/token",
  outlook: "https://login.microsoftonline.com/common/oauth2/v2.0/token",
};

export function isLoopbackUrl(text: string): boolean {
  const url = URL.parse(text);
  return url?.protocol === "http:" && ["127.0.0.1", "localhost", "[::1]"].includes(url.hostname);
}

export function readOAuthClients(setting: (name: string) => string | undefined): OAuthClients {
  return Object.fromEntries(PROVIDERS.flatMap((provider) => {
    const prefix = `MAIL_OAUTH_${provider.toUpperCase()}`;
    const [id, secret] = [setting(`${prefix}_CLIENT_ID`), setting(`${prefix}_CLIENT_SECRET`)];
    const tokenUrl = setting(`${prefix}_TOKEN_URL`) ?? TOKEN_URLS[provider];
    const invalid = (message: string): EbpError =>
      new EbpError("invalid-argument", message, ".env.example describes every setting");
    if (!id) return [];
    if (provider === "gmail" && !secret) {
      throw invalid(`${prefix}_CLIENT_ID is set, and Google needs ${prefix}_CLIENT_SECRET too`);
    }
    if (URL.parse(tokenUrl)?.protocol !== "https:" && !isLoopbackUrl(tokenUrl)) {
      throw invalid(`${prefix}_TOKEN_URL must be an https address`);
    }
    return [[provider, { id, secret, tokenUrl }]];
  }));
}
