/** The settings, read once from environment variables. .env.example documents each. */
import { domainFault, domainOf } from "../core/names/mod.ts";
import { quote } from "../core/text/mod.ts";
import { DAY } from "./limits.ts";
import { LOG_LEVELS, type LogLevel } from "./log.ts";
import { type DatabaseConfig, readDatabase } from "./settings/database.ts";
import { type Env, invalid, Settings } from "./settings/variables.ts";

export interface SmtpConfig {
  readonly host: string;
  readonly port: number;
  readonly implicitTls: boolean;
  readonly from: string;
  readonly auth?: { readonly user: string; readonly pass: string };
  readonly ca?: string;
}

export const OAUTH_PROVIDERS = ["gmail", "outlook"] as const;
export type OAuthProvider = typeof OAUTH_PROVIDERS[number];

/** An OAuth client whose secret this server keeps for its users. */
interface OAuthClient {
  readonly id: string;
  readonly secret?: string;
  readonly tokenUrl: string;
}

interface ServerConfig {
  readonly host: string;
  readonly port: number;
  /** Without a trailing slash. */
  readonly publicBaseUrl?: string;
  readonly smtp?: SmtpConfig;
  readonly tokenLifetimeMs: number;
  readonly allowedOrigins: readonly string[];
  readonly expectedHosts: readonly string[];
  readonly trustProxy: boolean;
  readonly rateLimits: boolean;
  /** The value of the Strict-Transport-Security header. */
  readonly hsts?: string;
  readonly exactLookups: boolean;
  /** In punycode. */
  readonly wellKnownDomains: readonly string[];
  /** It may hold a key, and is never shown. */
  readonly ensRpcUrl?: string;
  readonly oauth: Readonly<Record<OAuthProvider, OAuthClient | undefined>>;
  readonly metricsToken?: string;
  readonly logLevel: LogLevel;
  /** Settings that have no effect, each with the reason. */
  readonly notices: readonly string[];
}

export type Config = ServerConfig & DatabaseConfig;

export function isLoopbackHost(hostname: string): boolean {
  return /^(localhost|127(\.\d+){3}|\[?::1\]?)$/.test(hostname);
}

export function isLoopbackUrl(url: URL | null): boolean {
  return url?.protocol === "http:" && isLoopbackHost(url.hostname);
}

const isSafeUrl = (url: URL | null): url is URL => url?.protocol === "https:" || isLoopbackUrl(url);

function readBaseUrl(text: string | undefined): string | undefined {
  if (!text) return;
  const url = URL.parse(text);
  if (!isSafeUrl(url) || url.username || url.password || url.search || url.hash) {
    throw invalid("PUBLIC_BASE_URL must be a plain https address, such as https://keys.example.org");
  }
  return url.origin + url.pathname.replace(/\/+$/, "");
}

function readDomain(text: string): string {
  const domain = domainOf(`@${text}`);
  const fault = /[@/]/.test(text) ? "give the domain alone, such as example.org" : domainFault(domain);
  if (fault) throw invalid(`WELL_KNOWN_DOMAINS cannot have ${quote(text)}: ${fault}`);
  return domain;
}

function readEnsUrl(text: string | undefined): string | undefined {
  if (text && !isSafeUrl(URL.parse(text))) throw invalid("ENS_RPC_URL must be an https address");
  return text;
}

const SMTP_NAMES = ["HOST", "FROM", "PORT", "SECURE", "USER", "PASS", "CA_FILE"].map((name) =>
  `SMTP_${name}`
);

function readSmtp(settings: Settings): SmtpConfig | undefined {
  const [host, from, user] = ["SMTP_HOST", "SMTP_FROM", "SMTP_USER"].map((name) => settings.text(name));
  settings.unknown(/^SMTP_/, SMTP_NAMES);
  if (!host) return void settings.unused(SMTP_NAMES, "SMTP_HOST is not set");
  if (!user) settings.unused(["SMTP_PASS"], "SMTP_USER is not set");
  if (/[/@\s]|^[^:]+:\d+$/.test(host)) {
    throw invalid("SMTP_HOST must be a host name alone; the port goes in SMTP_PORT");
  }
  if (!from) throw invalid("SMTP_HOST is set, so SMTP_FROM must name the sender of verification mail");
  const port = settings.number("SMTP_PORT", 587, 1, 65535);
  return {
    host,
    port,
    from,
    implicitTls: settings.flag("SMTP_SECURE") || port === 465,
    auth: user ? { user, pass: settings.secret("SMTP_PASS") ?? "" } : undefined,
    ca: settings.certificates("SMTP_CA_FILE"),
  };
}

function readOAuth(settings: Settings, prefix: string, usualTokenUrl: string): OAuthClient | undefined {
  const [id, secret] = ["CLIENT_ID", "CLIENT_SECRET"].map((name) => settings.text(`${prefix}_${name}`));
  const tokenUrl = settings.text(`${prefix}_TOKEN_URL`) ?? usualTokenUrl;
  if (secret && !id) throw invalid(`${prefix}_CLIENT_SECRET is set, so ${prefix}_CLIENT_ID must be too`);
  if (!isSafeUrl(URL.parse(tokenUrl))) throw invalid(`${prefix}_TOKEN_URL must be an https address`);
  return id ? { id, secret, tokenUrl } : undefined;
}

function readOAuthClients(settings: Settings): Config["oauth"] {
  const gmail = readOAuth(settings, "MAIL_OAUTH_GMAIL", "https://oauth2.googleapis.com/token");
  if (gmail && !gmail.secret) {
    throw invalid("MAIL_OAUTH_GMAIL_CLIENT_ID is set, and Google needs MAIL_OAUTH_GMAIL_CLIENT_SECRET too");
  }
  const microsoft = "https://login.microsoftonline.com/common/oauth2/v2.0/token";
  return { gmail, outlook: readOAuth(settings, "MAIL_OAUTH_OUTLOOK", microsoft) };
}

export function readConfig(env: Env): Config {
  const settings = new Settings(env);
  const hsts = `max-age=${settings.number("HSTS_MAX_AGE", 31_536_000, 0, 2 ** 31)}` +
    (settings.flag("HSTS_INCLUDE_SUBDOMAINS") ? "; includeSubDomains" : "");
  if (!settings.flag("HSTS_ENABLED")) {
    settings.unused(["HSTS_MAX_AGE", "HSTS_INCLUDE_SUBDOMAINS"], "HSTS_ENABLED is not true");
  }
  if (settings.flag("EMAIL_VERIFICATION_STORE_PLAINTEXT")) {
    settings.unused(["EMAIL_VERIFICATION_STORE_PLAINTEXT"], "tokens are stored only as hashes");
  }
  return {
    host: settings.text("HOST") ?? "0.0.0.0",
    port: settings.number("PORT", 8080, 0, 65535),
    ...readDatabase(settings),
    publicBaseUrl: readBaseUrl(settings.text("PUBLIC_BASE_URL")),
    smtp: readSmtp(settings),
    tokenLifetimeMs: settings.number("EMAIL_VERIFICATION_TTL_MS", DAY, 1, 365 * DAY),
    allowedOrigins: settings.list("ALLOWED_ORIGINS", "*")
      .map((origin) => origin.replace(/\/+$/, "")),
    expectedHosts: settings.list("EXPECTED_HOSTS").map((host) => host.replace(/:\d+$/, "")),
    trustProxy: settings.flag("TRUST_PROXY"),
    rateLimits: !settings.flag("RATE_LIMIT_DISABLED"),
    hsts: settings.flag("HSTS_ENABLED") ? hsts : undefined,
    exactLookups: settings.choice("DIRECTORY_MODE", ["open", "exact"]) === "exact",
    wellKnownDomains: settings.list("WELL_KNOWN_DOMAINS").map(readDomain),
    ensRpcUrl: readEnsUrl(settings.text("ENS_RPC_URL")),
    oauth: readOAuthClients(settings),
    metricsToken: settings.text("METRICS_TOKEN"),
    logLevel: settings.choice("LOG_LEVEL", LOG_LEVELS) ?? "info",
    notices: settings.notices,
  };
}
