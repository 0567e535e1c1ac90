import { printable } from '#feign/text/printable.js';
import type { Api, Security } from '../model.js';
import { isElsewhere } from './method-settings.js';
import type { Method } from './methods.js';
import { indented } from './text.js';

type Variable = (name: string) => string;
type ApiKey = Extract<Security, { kind: 'apiKey' }>;

/** Text of the description as a YAML value, in which it is no placeholder. */
const yamlText = (text: string): string => printable(JSON.stringify(text.replaceAll('${', '\\${')));

function linesFor(security: Security, variable: Variable): string[] {
  switch (security.kind) {
    case 'basic':
      return ['auth.basic:', `  username: ${variable('USERNAME')}`, `  password: ${variable('PASSWORD')}`];
    case 'bearer':
      return [`auth.bearer: ${variable('TOKEN')}`];
    case 'certificate':
      return ['tls:', `  cert: ${variable('CERT_FILE')}`, `  key: ${variable('KEY_FILE')}`];
    case 'apiKey':
      return [
        'auth.api-key:',
        `  name: ${yamlText(security.name)}`,
        `  in: ${yamlText(security.in)}`,
        `  value: ${variable('API_KEY')}`,
      ];
    case 'oauth2': {
      const { tokenUrl, scopes } = security;
      const url = URL.canParse(tokenUrl)
        ? yamlText(tokenUrl)
        : `${variable('TOKEN_URL')} # ends in ${yamlText(tokenUrl)}`;
      return [
        'auth.oauth2:',
        `  token-url: ${url}`,
        `  client-id: ${variable('CLIENT_ID')}`,
        `  client-secret: ${variable('CLIENT_SECRET')}`,
        ...(scopes.length > 0 ? [`  scopes: [${scopes.map(yamlText).join(', ')}]`] : []),
      ];
    }
    case 'other':
      return [];
  }
}

/** A client has one kind of `auth`, so further keys go as default headers and parameters. */
function furtherKeys(keys: readonly ApiKey[], variable: Variable): string[] {
  const valueOf = ({ name }: ApiKey): string => variable(name.toUpperCase().replace(/\W/g, '_'));
  const at = (place: string): ApiKey[] => keys.filter((key) => key.in === place);
  const pairs = (place: string): string[] => at(place).map((key) => `  ${yamlText(key.name)}: ${valueOf(key)}`);
  const cookies = at('cookie').map((key) => `${yamlText(key.name).slice(1, -1)}=${valueOf(key)}`);
  const headers = [...pairs('header'), ...(cookies.length > 0 ? [`  Cookie: "${cookies.join('; ')}"`] : [])];
  return [
    ...(headers.length > 0 ? ['default-request-headers:', ...headers] : []),
    ...(at('query').length > 0 ? ['default-query-parameters:', ...pairs('query')] : []),
    ...(keys.length > 0 ? [`redact: [${keys.map(({ name }) => yamlText(name)).join(', ')}]`] : []),
  ];
}

/** The settings that send all that one way to authenticate needs. */
function wayOf(way: readonly Security[], variable: Variable): string {
  const keys = way.filter((each) => each.kind === 'apiKey');
  const main = way.find(({ kind }) => /^(basic|bearer|oauth2)$/.test(kind)) ?? keys.shift();
  const own = [main ?? [], way.find(({ kind }) => kind === 'certificate') ?? []].flat();
  return [...own.flatMap((each) => linesFor(each, variable)), ...furtherKeys(keys, variable)].join('\n');
}

/** The block of `application.yml` that the client still needs, or nothing. Other ways to authenticate are comments. */
export function printSettingsBlock(api: Api, name: string, methods: readonly Method[]): string | undefined {
  const { server, security } = api;
  const variable: Variable = (what) => `\${${name.toUpperCase().replace(/\W/g, '_')}_${what}}`;
  const [first, ...others] = new Set(security.map((way) => wayOf(way, variable)).filter(Boolean));
  const elsewhere = methods.filter(({ operation }) => isElsewhere(operation, api));
  const lines = [
    ...(server && !server.startsWith('/') ? [] : [`url: ${variable('URL')}`]),
    ...(first ? [first] : []),
    ...others.map((other) => `or:\n${other}`.replace(/^/gm, '# ')),
    ...new Set(elsewhere.map((method) => `methods.${method.name}.url: ${yamlText(method.operation.server!)}`)),
  ];
  return lines.length === 0 ? undefined : `feign.client.config:\n  ${name}:\n${indented(indented(lines.join('\n')))}`;
}
