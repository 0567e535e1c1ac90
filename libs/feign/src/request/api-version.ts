import type { MethodMetadata } from '../contract/metadata.js';
import { joinTemplates } from '../contract/paths.js';
import { percentEncode } from '../http/query.js';
import { headerName, leaf, type Resolved, section, text } from '../settings/kinds.js';

const MEDIA_TYPE = /^(?:([\w.+*-]+\/[\w.+*-]+)\s*(?:;\s*|$))?([\w.-]+)?$/;
const mediaType = leaf(
  "a parameter's name, such as version, or application/json;version",
  { type: 'string' },
  (value) => (MEDIA_TYPE.test(value) ? value : undefined),
);

export const apiVersionSettings = {
  /** Where a method's `version` is sent. Set one of the three. */
  apiVersion: section({
    /**
     * The header that carries a method's `version`.
     * @see docs/from-spring.md#choose-an-api-version
     */
    header: headerName.added(),
    /** The query parameter that carries a method's `version`. */
    query: text.added(),
    /**
     * The parameter of the types in `Accept` that carries a method's `version`, such as `version` or
     * `application/json;version`.
     */
    mediaType: mediaType.added(),
  }).with({
    rivals: [['apiVersion.header', 'apiVersion.query', 'apiVersion.mediaType']],
  }),
};

type Options = Resolved<typeof apiVersionSettings>['apiVersion'];

/**
 * The method with its version in the place that `apiVersion` names.
 * @param accept What the method accepts unless it declares that itself.
 */
export function withApiVersion(method: MethodMetadata, options: Options, accept: string): MethodMetadata {
  const { version, headers } = method;
  if (version === undefined || !options) return method;
  const { header, query, mediaType } = options;
  if (query !== undefined)
    return { ...method, path: joinTemplates(method.path, `?${percentEncode(query)}=${percentEncode(version)}`) };
  const isNamed = (wanted: string) => (line: [string, string]) => line[0].toLowerCase() === wanted.toLowerCase();
  if (header !== undefined)
    return headers.some(isNamed(header)) ? method : { ...method, headers: [...headers, [header, version]] };

  const [, type, name = 'version'] = MEDIA_TYPE.exec(mediaType!)!;
  const declared = headers.filter(isNamed('accept')).map(([, value]) => value);
  const ranges = (declared.join() || (type ?? accept)).split(/\s*,\s*/);
  // What follows the weight is no parameter of the type.
  const versioned = ranges.map((range) => range.replace(/(?=;\s*q=)|$/, `;${name}=${version}`)).join(', ');
  return { ...method, headers: [...headers.filter((line) => !isNamed('accept')(line)), ['Accept', versioned]] };
}
