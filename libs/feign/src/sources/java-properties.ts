import { Properties } from 'properties-file/parser';
import { countOf, requireHeap } from '../text/heap.js';
import type { Property, PropertySet } from './property.js';

const HEAP_BYTES_PER_LINE = 700;
/** As in Spring, a line `#---` or `!---` starts another document. */
const DOCUMENT_SEPARATOR = /^[#!]---$/m;
/** Matches a `\u` without four hex digits. It also matches `\\`, so that the valid `\\users` is not taken for one. */
const ESCAPED_BACKSLASH_OR_MALFORMED_ESCAPE = /\\(\\|u(?![\da-fA-F]{4}))/g;
const MALFORMED_ESCAPE_MARK = '\0';
const MALFORMED_ESCAPE_FLAW = 'has a \\u without four hex digits. Write a backslash as \\\\';

/** Reads the documents of a `.properties` file. */
export function readJavaProperties(text: string, label: string): PropertySet[] {
  requireHeap(countOf('\n', text) * HEAP_BYTES_PER_LINE, 'reading it');

  const documents: PropertySet[] = [];
  let linesBefore = 0;
  for (const documentText of text.split(DOCUMENT_SEPARATOR)) {
    documents.push({ properties: parseDocument(documentText, label, linesBefore) });
    linesBefore += countOf('\n', documentText);
  }
  return documents;
}

function parseDocument(text: string, label: string, linesBefore: number): Property[] {
  const parsed = new Properties(markMalformedEscapes(text)).getProperties();
  return parsed.map(({ key, value, startingLineNumber }) => ({
    key,
    value,
    source: `${label}:${linesBefore + startingLineNumber}`,
    flaw: value.includes(MALFORMED_ESCAPE_MARK) ? MALFORMED_ESCAPE_FLAW : undefined,
  }));
}

/** The parser would reject the whole file for one malformed escape, even in a key that this library never reads. */
function markMalformedEscapes(text: string): string {
  return text.replace(ESCAPED_BACKSLASH_OR_MALFORMED_ESCAPE, (escape) =>
    escape === '\\u' ? MALFORMED_ESCAPE_MARK : escape,
  );
}
