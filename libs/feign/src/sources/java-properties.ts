import { Properties } from 'properties-file/parser';
import { countOf, requireHeap } from '../text/heap.js';
import type { PropertySet } from './property.js';

const HEAP_PER_LINE = 700;

/** Reads a `.properties` file. As in Spring, a line `#---` starts another document. */
export function readJavaProperties(text: string, file: string): PropertySet[] {
  requireHeap(countOf('\n', text) * HEAP_PER_LINE, 'reading it');
  let linesBefore = 0;
  return text.split(/^[#!]---$/m).map((document) => {
    const offset = linesBefore;
    linesBefore += document.split('\n').length - 1;
    // A malformed escape would fail the whole file, though the key may be someone else's.
    const marked = document.replace(/\\(\\|u(?![\da-fA-F]{4}))/g, (escape) => (escape === '\\u' ? '\0' : escape));
    const properties = new Properties(marked).getProperties().map(({ key, value, startingLineNumber }) => ({
      key,
      value,
      source: `${file}:${offset + startingLineNumber}`,
      flaw: value.includes('\0') ? 'has a \\u without four hex digits. Write a backslash as \\\\' : undefined,
    }));
    return { properties };
  });
}
