import { ElementBuffer, type ElementParser, lineSplitter, type ParserOptions } from './element-parser.js';

/** Where the parser is in the body. In a `sequence`, values follow each other without an array around them. */
type BodyState = 'start' | 'sequence' | 'afterOpeningBracket' | 'afterElement' | 'afterComma' | 'afterClosingBracket';

/** Where the parser is within an element. A `literal` is an element that is a number, `true`, `false` or `null`. */
type ElementState = 'literal' | 'outsideString' | 'insideString' | 'afterBackslash';

/** `application/json-seq` has this character before each value. */
const RECORD_SEPARATOR = '\x1e';
const LITERAL_CHARACTER = /[\w.+-]/;

function isWhitespace(character: string): boolean {
  return character === ' ' || character === '\n' || character === '\r' || character === '\t';
}

function invalidJsonError(): Error {
  return new Error('the body is not valid JSON');
}

/** Parses JSON Lines, which has one value on each line. */
export function jsonLinesParser({ json, maxElementBytes, emit }: ParserOptions): ElementParser {
  const feed = lineSplitter('\n', new ElementBuffer(maxElementBytes), (line) => {
    if (line.trim() !== '') emit(json.parse(line));
  });
  return { feed, end: () => feed('\n') };
}

/**
 * Parses the elements of one JSON array. A body that does not start with `[` is read as a sequence of values, because
 * some servers label JSON Lines as JSON.
 */
export function jsonParser({ json, maxElementBytes, emit }: ParserOptions): ElementParser {
  const buffer = new ElementBuffer(maxElementBytes);
  let bodyState: BodyState = 'start';
  /** This is undefined between two elements. */
  let elementState: ElementState | undefined;
  /** The number of brackets and braces that are open within the element. */
  let depth = 0;

  /** Consumes whitespace or the array's own punctuation. Returns false if the character starts an element instead. */
  function consumeSeparator(character: string): boolean {
    if (isWhitespace(character)) return true;

    switch (bodyState) {
      case 'start':
        bodyState = character === '[' ? 'afterOpeningBracket' : 'sequence';
        return character === '[' || character === RECORD_SEPARATOR;
      case 'sequence':
        return character === RECORD_SEPARATOR;
      case 'afterOpeningBracket':
        if (character !== ']') return false;
        bodyState = 'afterClosingBracket';
        return true;
      case 'afterElement':
        if (character !== ',' && character !== ']') throw invalidJsonError();
        bodyState = character === ',' ? 'afterComma' : 'afterClosingBracket';
        return true;
      case 'afterComma':
        return false;
      case 'afterClosingBracket':
        throw invalidJsonError();
    }
  }

  /** Follows the strings and the nesting of an element. Returns true if the character is the element's last. */
  function consumeElementCharacter(character: string): boolean {
    switch (elementState) {
      case 'insideString':
        if (character === '\\') elementState = 'afterBackslash';
        else if (character === '"') elementState = 'outsideString';
        break;
      case 'afterBackslash':
        elementState = 'insideString';
        break;
      case 'outsideString':
        if (character === '"') elementState = 'insideString';
        else if (character === '{' || character === '[') depth++;
        else if (character === '}' || character === ']') depth--;
        break;
    }
    return elementState === 'outsideString' && depth === 0;
  }

  function finishElement(lastText: string): void {
    buffer.add(lastText);
    elementState = undefined;
    if (bodyState !== 'sequence') bodyState = 'afterElement';
    emit(json.parse(buffer.take()));
  }

  return {
    feed(text) {
      let elementStart = 0;
      for (let index = 0; index < text.length; index++) {
        const character = text[index]!;

        // A literal has no closing character, so it ends before the first character that cannot belong to it.
        const isAfterLiteral = elementState === 'literal' && !LITERAL_CHARACTER.test(character);
        if (isAfterLiteral) finishElement(text.slice(elementStart, index));

        if (elementState === undefined) {
          if (consumeSeparator(character)) continue;

          const isLiteral = character !== '{' && character !== '[' && character !== '"';
          elementState = isLiteral ? 'literal' : 'outsideString';
          elementStart = index;
        }

        const isLastCharacter = consumeElementCharacter(character);
        if (isLastCharacter) finishElement(text.slice(elementStart, index + 1));
      }

      // An unfinished element continues in the next chunk.
      if (elementState !== undefined) buffer.add(text.slice(elementStart));
    },

    end() {
      if (elementState === 'literal' && bodyState === 'sequence') finishElement('');

      const isOutsideArray = bodyState === 'start' || bodyState === 'sequence' || bodyState === 'afterClosingBracket';
      if (elementState !== undefined || !isOutsideArray) throw invalidJsonError();
    },
  };
}
