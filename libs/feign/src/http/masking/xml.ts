import { MASK } from './mask.js';
import type { SecretNames } from './secret-names.js';

/** Captures the name of a start tag such as `<wsse:Password Type="text">`. It does not match `<empty/>`. */
const START_TAG = /<([\w:.-]{1,100})(?:\s[^<>]{0,2000})?(?<!\/)>/g;

/** Matches a tag, or the start or the end of a CDATA section. */
const MARKUP = /<!\[CDATA\[|]]>|<[^<>]*>/g;

/** A failed search for an end tag reads the whole text. So after failing for more names than this, the search stops. */
const MAX_UNCLOSED_NAMES = 20;

/**
 * Masks the content of each XML element that has a secret name.
 * @param foundSecrets Receives the text of each masked element.
 */
export function maskXmlElements(text: string, names: SecretNames, foundSecrets: string[]): string {
  const unclosedNames = new Set<string>();
  let masked = '';
  let copiedUpTo = 0;
  let searchFrom = 0;

  while (true) {
    const tag = findStartTag(text, searchFrom);
    if (!tag) break;

    const name = tag[1]!;
    const contentStart = tag.index + tag[0].length;
    searchFrom = contentStart;
    if (!names.has(name)) continue;

    const endTagIndex = findEndTagOrNoteUnclosed(text, name, contentStart, unclosedNames);
    const contentEnd = endTagIndex ?? findEndOfUnclosedContent(text, contentStart);
    const content = text.slice(contentStart, contentEnd);
    if (content === '') continue;

    foundSecrets.push(content.replace(MARKUP, '').trim());
    masked += text.slice(copiedUpTo, contentStart) + MASK;
    copiedUpTo = contentEnd;
    searchFrom = contentEnd;
  }

  return masked + text.slice(copiedUpTo);
}

function findStartTag(text: string, from: number): RegExpExecArray | null {
  START_TAG.lastIndex = from;
  return START_TAG.exec(text);
}

/**
 * Returns the index of the end tag. If there is none, it adds the name to `unclosedNames`, so as not to search again.
 */
function findEndTagOrNoteUnclosed(
  text: string,
  name: string,
  from: number,
  unclosedNames: Set<string>,
): number | undefined {
  if (unclosedNames.has(name) || unclosedNames.size > MAX_UNCLOSED_NAMES) return undefined;

  const index = text.indexOf(`</${name}`, from);
  if (index >= 0) return index;

  unclosedNames.add(name);
  return undefined;
}

/**
 * Without an end tag, the content ends at the next tag. A CDATA section may itself hold `<`, so content that starts
 * with one runs to the end of the text.
 */
function findEndOfUnclosedContent(text: string, contentStart: number): number {
  if (text.startsWith('<![CDATA[', contentStart)) return text.length;

  const nextTagIndex = text.indexOf('<', contentStart);
  return nextTagIndex >= 0 ? nextTagIndex : text.length;
}
