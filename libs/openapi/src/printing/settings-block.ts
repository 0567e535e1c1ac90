import { printable } from '#feign/text/printable.js';
import type { Api, Security } from '../model.js';
import { indented } from './text.js';

/** Text of the description as a YAML value, in which it is no placeholder. */
const yamlText = (text: string): string => printable(JSON.stringify(text.replaceAll('${', '\\${')));

function linesFor(security: Security, variable: (name: string) => string): string[] {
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
    case 'oauth2':
      return [
        'auth.oauth2:',
        `  token-url: ${yamlText(security.tokenUrl)}`,
        `  client-id: ${variable('CLIENT_ID')}`,
        `  client-secret: ${variable('CLIENT_SECRET')}`,
      ];
  }
}

/** The block of `application.yml` that the client still needs, or nothing. Other kinds of credentials are comments. */
export function settingsBlock({ server, security }: Api, name: string): string | undefined {
  const variable = (what: string): string => `\${${name.toUpperCase().replace(/\W/g, '_')}_${what}}`;
  const [first, ...others] = new Set(security.map((each) => linesFor(each, variable).join('\n')));
  const lines = [
    ...(server && !server.startsWith('/') ? [] : [`url: ${variable('URL')}`]),
    ...(first ? [first] : []),
    ...others.map((other) => `or:\n${other}`.replace(/^/gm, '# ')),
  ];
  return lines.length === 0 ? undefined : `feign.client.config:\n  ${name}:\n${indented(indented(lines.join('\n')))}`;
}
