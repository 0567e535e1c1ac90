import type { PropertySet } from './property.js';

/** Each parser is loaded when the first text needs it. */
const PARSER_LOADERS = {
  '.yml': async () => (await import('./yaml.js')).readYaml,
  '.yaml': async () => (await import('./yaml.js')).readYaml,
  '.properties': async () => (await import('./java-properties.js')).readJavaProperties,
  '.json': async () => (await import('./yaml.js')).readJson,
};

/** The extensions of configuration files. Where files differ only in their extension, a later one takes precedence. */
export const EXTENSIONS = Object.keys(PARSER_LOADERS);

/**
 * Parses a text into its documents.
 * @param extension One of the `EXTENSIONS`.
 * @param label The name of the text in messages.
 */
export async function parse(text: string, extension: string, label: string): Promise<PropertySet[]> {
  const loadParser = PARSER_LOADERS[extension as keyof typeof PARSER_LOADERS];
  const parser = await loadParser();
  return parser(text, label);
}
