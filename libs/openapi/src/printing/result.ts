import { leavesOf, type Schema, STRING, unionOf, UNKNOWN } from '../schema.js';
import type { Method } from './methods.js';
import type { SourceFile } from './source-file.js';
import type { TypePrinter } from './types.js';
import { mainReply } from './variants.js';
import type { ZodPrinter } from './zod.js';

/** What a method returns, and how it asks for that. */
export interface Result {
  readonly type: string;
  readonly decorators: string[];
  readonly accept?: string;
  readonly form: 'nothing' | 'value' | 'stream';
}

/** The type of a stream's elements. */
function elementOf(schema: Schema, isEvents: boolean): Schema {
  const [list, other] = leavesOf(schema);
  const element = list?.kind === 'array' && !other ? list.items : schema;
  // A string tells of the whole stream's text. An event's data is parsed only if it is an object or a list.
  const isText = isEvents ? /^(string|binary|number|int64|boolean)$/ : /^(string|binary)$/;
  return leavesOf(element).some(({ kind }) => isText.test(kind)) ? UNKNOWN : element;
}

export function resultOf(
  { operation, label, isDownload }: Method,
  file: SourceFile,
  { types, zod }: { types: TypePrinter; zod: ZodPrinter | undefined },
): Result {
  const { successes, verb } = operation;
  const main = mainReply(operation);
  if (!main?.content) {
    const isEmpty = successes.length > 0 && successes.every(({ status }) => verb === 'HEAD' || /^20[45]$/.test(status));
    return { type: isEmpty ? 'Promise<void>' : 'Promise<unknown>', decorators: [], form: 'nothing' };
  }
  const { kind, type: mediaType, schema } = main.content;
  const isPlain = mediaType === 'application/json' && main.types.length === 1;
  const accept = isPlain ? undefined : (mediaType ?? (kind === 'binary' ? '*/*' : undefined));
  const isSure = successes.every(({ content }) => content);
  const returns = (type: string, isRequired = false): string[] => [
    `@${file.library('Returns')}(${type}${isRequired ? ', { required: true }' : ''})`,
  ];
  const checked = (wanted: Schema, isRequired?: boolean): string[] =>
    zod && wanted.kind !== 'unknown' ? returns(file.use(zod.file, zod.declare(wanted, label)), isRequired) : [];
  const value = (type: string, decorators: string[]): Result => {
    const whole = type === 'unknown' || isSure ? type : `${type} | undefined`;
    return { type: `Promise<${whole}>`, decorators, accept, form: 'value' };
  };

  if (kind === 'events' || kind === 'lines') {
    const element = elementOf(schema, kind === 'events');
    const type = `${file.library('FeignStream')}<${types.print(element, 'response', file)}>`;
    return { type, decorators: [`@${file.library('Stream')}()`, ...checked(element)], accept, form: 'stream' };
  }
  if (isDownload) return value(file.library('Readable'), returns('Readable'));
  if (kind === 'binary') return value('Buffer', returns('Buffer'));
  const whole = unionOf(
    successes.flatMap(({ content }) =>
      !content ? [] : content.kind === 'json' ? content.schema : content.kind === 'text' ? STRING : UNKNOWN,
    ),
  );
  if (kind === 'text' || whole.kind === 'string') return value('string', returns('String', isSure));
  return value(types.print(whole, 'response', file), checked(whole, isSure));
}
