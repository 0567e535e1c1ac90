import { matchesMediaType, mediaTypeOf } from '#feign/http/media-type.js';

/**
 * Returns whether a client's media type fits one of the described ones. Either side may be a range such as `image/*`.
 */
export function fitsAnyMediaType(clientType: string, describedTypes: readonly string[]): boolean {
  return describedTypes.some((describedType) => covers(describedType, clientType) || covers(clientType, describedType));
}

function covers(range: string, type: string): boolean {
  return matchesMediaType(range, mediaTypeOf(type).type);
}
