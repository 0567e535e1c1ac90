import { Composer, type CST, type Document, Lexer, Parser, type YAMLError } from 'yaml';
import { requireHeap } from '../text/heap.js';
import { type PropertySet, requireHeapForProperties } from './property.js';
import { YamlFile } from './yaml-file.js';
import { YamlFlattener } from './yaml-flattener.js';

const HEAP_BYTES_PER_LEXEME = 300;
const HEAP_BYTES_PER_QUOTED_CHARACTER = 32;
/** Beside the open maps and lists, the parser's stack holds the document and the current scalar. */
const EXTRA_STACK_ENTRIES = 2;

/** Matches a line comment or a block comment. It also captures each string, so that the `//` of a URL is no comment. */
const JSON_STRING_OR_COMMENT = /("(?:[^"\\\n]|\\.)*"?)|\/\/.*|\/\*[^]*?(?:\*\/|$)/g;
const LINE_CONTENT = /.+/g;
/** Matches the end of a parser's message that may quote the file: from `: `, from ` "`, or after `escape sequence`. */
const QUOTING_PART = /(: |\s"|(?<=escape sequence) ).*/s;

/** Reads the documents of a YAML file. Every scalar stays the text that was typed. */
export function readYaml(text: string, label: string): PropertySet[] {
  const file = new YamlFile(label);
  const composer = new Composer({ schema: 'failsafe', uniqueKeys: false, prettyErrors: false });

  const sets: PropertySet[] = [];
  for (const document of composer.compose(parseTokens(text, file))) {
    checkSyntax(document, text, file);
    sets.push(new YamlFlattener(document, file).flatten());
  }
  requireHeapForProperties(sets);
  return sets;
}

/** Reads JSON with the YAML parser, which accepts it and gives line numbers. */
export function readJson(text: string, label: string): PropertySet[] {
  return readYaml(blankJsonComments(text), label);
}

/** YAML would read a comment as a part of the next key. The line breaks of a comment stay, to keep the line numbers. */
function blankJsonComments(text: string): string {
  return text.replace(JSON_STRING_OR_COMMENT, (match, jsonString?: string) => {
    if (jsonString !== undefined) return jsonString;
    return match.replace(LINE_CONTENT, ' ');
  });
}

/** Feeds the parser one lexeme at a time, so that runaway nesting is refused before it costs time or stack. */
function* parseTokens(text: string, file: YamlFile): Generator<CST.Token> {
  const parser = new Parser(file.lines.addNewLine);
  // The parser reports only the lines that follow a line break, so the first one is added here.
  const firstLineOffset = 0;
  file.lines.addNewLine(firstLineOffset);

  let heapBytes = 0;
  for (const lexeme of new Lexer().lex(text)) {
    heapBytes += HEAP_BYTES_PER_LEXEME;
    if (lexeme.startsWith('"')) heapBytes += lexeme.length * HEAP_BYTES_PER_QUOTED_CHARACTER;
    requireHeap(heapBytes, 'reading it');

    yield* parser.next(lexeme);
    file.checkDepth(parser.offset, parser.stack.length - EXTRA_STACK_ENTRIES);
  }
  yield* parser.end();
}

function checkSyntax(document: Document.Parsed, text: string, file: YamlFile): void {
  const error = document.errors.find((candidate) => !isCausedByMavenToken(candidate, text));
  if (!error) return;

  // The file may hold a secret, so the message must not quote it.
  const reason = error.message.replace(QUOTING_PART, '');
  throw file.errorAt(error.pos[0], `broken syntax: ${reason}.`);
}

/** Spring's files hold Maven tokens such as `@project.version@`. They are not YAML, but matter only in a value that is read. */
function isCausedByMavenToken(error: YAMLError, text: string): boolean {
  const [offset] = error.pos;
  return error.code === 'BAD_SCALAR_START' && text[offset] === '@';
}
