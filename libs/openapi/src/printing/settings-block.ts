import { printable } from '#feign/text/printable.js';
import type { Api, Security } from '../model.js';
import { planCredentials } from './credentials.js';
import { escapePlaceholders } from './escaping.js';
import { indent } from './layout.js';
import type { GeneratedMethod } from './method-plan.js';
import { hasOtherOrigin } from './method-settings.js';

const NON_WORD_CHARACTER = /\W/g;
const START_OF_LINE = /^/gm;

/** A client's `auth` setting holds one scheme. One of these kinds goes there in preference to an API key. */
const PREFERRED_AUTH_KINDS = new Set<Security['kind']>(['basic', 'bearer', 'oauth2']);

/** Returns the placeholder of one of the client's environment variables, such as `${PETS_TOKEN}` for `TOKEN`. */
type Placeholder = (suffix: string) => string;
type ApiKey = Extract<Security, { kind: 'apiKey' }>;
type OAuth2 = Extract<Security, { kind: 'oauth2' }>;

/** Returns the block that the user must add to `application.yml`, or undefined if the client needs no settings. */
export function printSettingsBlock(
  api: Api,
  clientName: string,
  methods: readonly GeneratedMethod[],
): string | undefined {
  const placeholder: Placeholder = (suffix) => `\${${toVariableName(clientName)}_${suffix}}`;
  const lines: string[] = [];

  const hasUrl = api.server !== undefined && !api.server.startsWith('/');
  if (!hasUrl) lines.push(`url: ${placeholder('URL')}`);

  // The first way to authenticate is written as settings, and the others as comments.
  const { clientWays, methodWays } = planCredentials(api, methods);
  const authBlocks = clientWays.map((schemes) => printAuthSettings(schemes, placeholder));
  const [firstBlock, ...otherBlocks] = new Set(authBlocks.filter((block) => block !== ''));
  if (firstBlock) lines.push(firstBlock);
  for (const block of otherBlocks) lines.push(commentOut(`or:\n${block}`));

  for (const method of methods) {
    const { settingsKey, operation } = method;
    if (hasOtherOrigin(operation, api)) lines.push(`methods.${settingsKey}.url: ${quoteYaml(operation.server!)}`);

    const way = methodWays.get(method);
    if (!way) continue;
    // The variables have the schemes' names in theirs, so that they differ from the client's.
    const schemes = toVariableName(way.map(({ key }) => key).join('_'));
    const settings = printAuthSettings(way, (suffix) => placeholder(`${schemes}_${suffix}`));
    lines.push(`methods.${settingsKey}:\n${indent(settings)}`);
  }

  if (lines.length === 0) return undefined;
  const clientBlock = `${clientName}:\n${indent(lines.join('\n'))}`;
  return `feign.client.config:\n${indent(clientBlock)}`;
}

/** Prints the settings for schemes that must be sent together. */
function printAuthSettings(schemes: readonly Security[], placeholder: Placeholder): string {
  const apiKeys = schemes.filter((scheme) => scheme.kind === 'apiKey');
  const auth = schemes.find((scheme) => PREFERRED_AUTH_KINDS.has(scheme.kind)) ?? apiKeys[0];
  const certificate = schemes.find((scheme) => scheme.kind === 'certificate');
  const otherKeys = apiKeys.filter((key) => key !== auth);

  const lines: string[] = [];
  if (auth) lines.push(...printScheme(auth, placeholder));
  if (certificate) lines.push(...printScheme(certificate, placeholder));
  lines.push(...printKeysAsDefaults(otherKeys, placeholder));
  return lines.join('\n');
}

function printScheme(scheme: Security, placeholder: Placeholder): string[] {
  switch (scheme.kind) {
    case 'basic':
      return ['auth.basic:', `  username: ${placeholder('USERNAME')}`, `  password: ${placeholder('PASSWORD')}`];
    case 'bearer':
      return [`auth.bearer: ${placeholder('TOKEN')}`];
    case 'certificate':
      return ['tls:', `  cert: ${placeholder('CERT_FILE')}`, `  key: ${placeholder('KEY_FILE')}`];
    case 'apiKey':
      return [
        'auth.api-key:',
        `  name: ${quoteYaml(scheme.name)}`,
        `  in: ${quoteYaml(scheme.in)}`,
        `  value: ${placeholder('API_KEY')}`,
      ];
    case 'oauth2':
      return printOAuth2(scheme, placeholder);
    case 'other':
      return [];
  }
}

function printOAuth2({ tokenUrl, scopes }: OAuth2, placeholder: Placeholder): string[] {
  const isAbsolute = URL.canParse(tokenUrl);
  const url = isAbsolute ? quoteYaml(tokenUrl) : `${placeholder('TOKEN_URL')} # ends in ${quoteYaml(tokenUrl)}`;

  const lines = [
    'auth.oauth2:',
    `  token-url: ${url}`,
    `  client-id: ${placeholder('CLIENT_ID')}`,
    `  client-secret: ${placeholder('CLIENT_SECRET')}`,
  ];
  if (scopes.length > 0) lines.push(`  scopes: ${printYamlList(scopes)}`);
  return lines;
}

/** The API keys for which `auth` has no room are sent as default headers and parameters, and masked in logs. */
function printKeysAsDefaults(keys: readonly ApiKey[], placeholder: Placeholder): string[] {
  const headers: string[] = [];
  const cookies: string[] = [];
  const queryParameters: string[] = [];

  for (const key of keys) {
    const quotedName = quoteYaml(key.name);
    const value = placeholder(toVariableName(key.name));
    if (key.in === 'header') headers.push(`  ${quotedName}: ${value}`);
    if (key.in === 'query') queryParameters.push(`  ${quotedName}: ${value}`);
    // All cookies share one quoted value, so each name loses its own quotes.
    if (key.in === 'cookie') cookies.push(`${quotedName.slice(1, -1)}=${value}`);
  }
  if (cookies.length > 0) headers.push(`  Cookie: "${cookies.join('; ')}"`);

  const lines: string[] = [];
  if (headers.length > 0) lines.push('default-request-headers:', ...headers);
  if (queryParameters.length > 0) lines.push('default-query-parameters:', ...queryParameters);
  if (keys.length > 0) lines.push(`redact: ${printYamlList(keys.map((key) => key.name))}`);
  return lines;
}

/** Returns `X_API_KEY` for `x-api-key`. */
function toVariableName(text: string): string {
  return text.toUpperCase().replace(NON_WORD_CHARACTER, '_');
}

/** Returns a text of the description as a YAML string in which nothing is read as a placeholder. */
function quoteYaml(text: string): string {
  return printable(JSON.stringify(escapePlaceholders(text)));
}

function printYamlList(texts: readonly string[]): string {
  return `[${texts.map(quoteYaml).join(', ')}]`;
}

function commentOut(yaml: string): string {
  return yaml.replace(START_OF_LINE, '# ');
}
