import type { PropertySet } from './property.js';

type Parse = (text: string, file: string) => PropertySet[];

const LOADERS = {
  '.yml': async () => (await import('./yaml.js')).readYaml,
  '.yaml': async () => (await import('./yaml.js')).readYaml,
  '.properties': async () => (await import('./java-properties.js')).readJavaProperties,
  '.json': async () => (await import('./yaml.js')).readJson,
};

/** From low to high. */
export const EXTENSIONS = Object.keys(LOADERS);

const loaded = new Map<string, Parse>();

/** Ends a reading that `withParsers` then starts again. It is no mistake in a file, so nothing else may catch it. */
export class ParserNeeded extends Error {
  constructor(readonly extension: string) {
    super(`The parser for ${extension} is not loaded`);
  }
}

export function parserFor(extension: string): Parse {
  const parse = loaded.get(extension);
  if (!parse) throw new ParserNeeded(extension);
  return parse;
}

/** Reads files, and loads only the parsers that they turn out to need. */
export async function withParsers<T>(read: () => T): Promise<T> {
  for (;;) {
    try {
      return read();
    } catch (error) {
      if (!(error instanceof ParserNeeded)) throw error;
      loaded.set(error.extension, await LOADERS[error.extension as keyof typeof LOADERS]());
    }
  }
}
