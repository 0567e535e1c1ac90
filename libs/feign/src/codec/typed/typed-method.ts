import { Readable } from 'node:stream';
import type { DeclaredType } from '../../contract/client-types.js';
import type { MethodMetadata } from '../../contract/metadata.js';
import { TypeTable } from './type-table.js';

interface DecodingSettings {
  readonly responseType?: string;
  readonly decoder?: object;
  readonly streamDecoder?: object;
}

/**
 * Settles what the return type of a `@Typed` method means under these settings. The result has a `declaredType` only if
 * the response is checked against it.
 */
export function withSettledType(method: MethodMetadata, settings: DecodingSettings): MethodMetadata {
  const { declaredType } = method;
  if (!declaredType) return method;
  if (method.returns !== undefined) return { ...method, declaredType: undefined };

  const table = TypeTable.of(declaredType.client);
  const members = table.membersOf(declaredType.description);
  const present = members.filter((member) => member !== 'null' && member !== 'undefined');
  const hasNullForNothing = !method.stream && members.includes('null') && !members.includes('undefined');
  const typed = { ...method, hasNullForNothing };
  const untyped = { ...typed, declaredType: undefined };
  const isOnly = (name: string): boolean => present.length === 1 && present[0] === name;

  // As with `@Returns`, a stream and a protocol do not follow `responseType`.
  const readsBody = !method.stream && !method.protocol;
  const responseType = readsBody ? settings.responseType : undefined;
  const isVoid = isOnly('void') || members.every((member) => member === 'undefined');
  if (isVoid) return readsBody && !responseType ? { ...untyped, discardsBody: true } : untyped;
  if (readsBody && isOnly('Buffer')) return responseType ? untyped : { ...untyped, returns: Buffer };
  if (readsBody && isOnly('Readable')) return responseType ? untyped : { ...untyped, returns: Readable };
  if (responseType !== undefined && responseType !== 'json') return untyped;

  // A decoder of a whole body may pass on the built-in result, which is then checked. Any other decoder's result is not.
  const readsElements = method.stream && !method.paged;
  const customDecoder = readsElements ? settings.streamDecoder : settings.decoder;
  if ((customDecoder && !readsBody) || members.includes('unknown')) return untyped;

  return method.stream === 'events' ? { ...untyped, declaredType: typeOfEventData(declaredType) } : typed;
}

/** Whether a method's return type may be an object or a list, or undefined without `@Typed`. */
export function needsObjectOrList({ declaredType }: MethodMetadata): boolean | undefined {
  if (!declaredType) return undefined;
  const members = TypeTable.of(declaredType.client).membersOf(declaredType.description);
  return members.some((member) => (typeof member === 'string' ? member.endsWith('[]') : !('values' in member)));
}

/** `@Sse` gives whole events, of which only the `data` comes from the service. */
function typeOfEventData({ description, client }: DeclaredType): DeclaredType | undefined {
  const table = TypeTable.of(client);
  const data = table.fieldOf(description, 'data');
  if (data === undefined || table.membersOf(data).includes('unknown')) return undefined;
  return { description: data, client };
}
