import type { PropertySet } from './property.js';

/** Each parser loads when the first text needs it. */
const PARSERS = {
  '.yml': async () => (await import('./yaml.js')).readYaml,
  '.yaml': async () => (await import('./yaml.js')).readYaml,
  '.properties': async () => (await import('./java-properties.js')).readJavaProperties,
  '.json': async () => (await import('./yaml.js')).readJson,
};

/** From low to high. */
export const EXTENSIONS = Object.keys(PARSERS);

/** The documents of a text in the format of one of the `EXTENSIONS`. */
export async function parse(text: string, extension: string, label: string): Promise<PropertySet[]> {
  const read = await PARSERS[extension as keyof typeof PARSERS]();
  return read(text, label);
}
