import { flag } from '../../settings/kinds.js';
import type { ImportContext, ImportedSource } from '../../sources/importer.js';
import { readObject } from '../../sources/objects.js';
import { Placeholders } from '../../sources/placeholders.js';
import { printable } from '../../text/printable.js';
import { keysUnder } from './keys.js';

interface PropertySource {
  readonly name: string;
  readonly source: Record<string, unknown>;
}

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;
const UNDECRYPTED = 'invalid.';

/** From low to high. Numbers stay text, so that a long one is not rounded. */
function propertySourcesIn(reply: string): PropertySource[] {
  try {
    const quoted = reply.replace(STRING_OR_NUMBER, (token) => (token.startsWith('"') ? token : `"${token}"`));
    const { propertySources } = JSON.parse(quoted) as { propertySources: PropertySource[] };
    if (propertySources.every(({ name, source }) => typeof name === 'string' && Object(source) === source))
      return propertySources.toReversed();
  } catch {
    // The parser's message would quote the reply.
  }
  throw new Error("its answer is not a Config Server's");
}

/** Whether the server's files ask to lie below the local ones, which Spring allows only with a bootstrap file. */
function yieldsToLocal(sources: readonly PropertySource[]): boolean {
  const { property } = new Placeholders(sources.map(({ source }) => readObject(source)));
  const key = keysUnder(property, 'spring.cloud.config');
  return key('override-none', flag) === true && key('allow-override', flag) !== false;
}

/** The sources in a Config Server's reply, with the ranks that Spring gives them. */
export function sourcesIn(reply: string, profiles: readonly string[], context: ImportContext): ImportedSource[] {
  const sources = propertySourcesIn(reply);
  const isLowest = context.isBootstrap && yieldsToLocal(sources);
  const hasWord = (name: string, word: string): boolean =>
    name
      .split(word)
      .slice(1)
      .some((rest) => !/^\w/.test(rest));
  return sources.map(({ name, source }) => {
    const entries = Object.entries(source);
    const failed = entries.filter(([key, value]) => key.startsWith(UNDECRYPTED) && value === '<n/a>');
    for (const [key] of failed) {
      const shown = printable(key.slice(UNDECRYPTED.length));
      context.warn(`The Config Server could not decrypt '${shown}'. It is left out, so a lower value may apply.`);
    }
    const isOfProfile = name === 'overrides' || profiles.some((profile) => hasWord(name, `-${profile}`));
    return {
      name: `configserver:${name}`,
      properties: source,
      rank: isLowest ? 'lowest' : isOfProfile && !context.isBootstrap ? 'profile' : undefined,
    };
  });
}
