/** Matches the characters that XML 1.0 forbids even when they are escaped, such as most control characters. */
const FORBIDDEN_CHARACTER = /[^\t\n\r\x20-\ufffd\u{10000}-\u{10ffff}]/u;

// A parser would change an unescaped carriage return anywhere, and also a tab or a line feed in an attribute.
const ESCAPED_CHARACTERS = { text: /[&<>\r]/g, attribute: /[&<>"\t\n\r]/g };
const ENTITIES: Readonly<Record<string, string>> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;' };

export type XmlPlace = keyof typeof ESCAPED_CHARACTERS;

/** @param name The element or the attribute, for the error's message. */
export function requireXmlCharacters(text: string, name: string): void {
  if (FORBIDDEN_CHARACTER.test(text)) throw new Error(`'${name}' holds a character that XML cannot carry`);
}

export function escapeXml(text: string, place: XmlPlace): string {
  return text.replace(ESCAPED_CHARACTERS[place], (character) => ENTITIES[character] ?? `&#${character.charCodeAt(0)};`);
}
