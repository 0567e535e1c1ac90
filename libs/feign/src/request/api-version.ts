import type { MethodMetadata } from '../contract/metadata.js';
import { joinTemplates } from '../contract/paths.js';
import { percentEncode } from '../http/query.js';
import { type Resolved, section } from '../settings/kinds.js';
import { headerName, leaf, text } from '../settings/value-kinds.js';

/** Captures a media type and a parameter's name, as in `application/json;version`. Either may be left out. */
const TYPE_AND_PARAMETER = /^(?:([\w.+*-]+\/[\w.+*-]+)\s*(?:;\s*|$))?([\w.-]+)?$/;
/** Matches where a media range's parameters end: before its weight (`;q=0.8`), or else at its end. */
const END_OF_PARAMETERS = /(?=;\s*q=)|$/;
const COMMA_WITH_SPACES = /\s*,\s*/;

const mediaType = leaf(
  "a parameter's name, such as version, or application/json;version",
  { type: 'string' },
  (value) => (TYPE_AND_PARAMETER.test(value) ? value : undefined),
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

type ApiVersionOptions = Resolved<typeof apiVersionSettings>['apiVersion'];

/**
 * Returns the method with its version added to the query, a header or `Accept`, as the `apiVersion` setting says.
 * @param defaultAccept The `Accept` header that is sent if the method declares none.
 */
export function withApiVersion(
  method: MethodMetadata,
  options: ApiVersionOptions,
  defaultAccept: string,
): MethodMetadata {
  const { version } = method;
  if (version === undefined || !options) return method;

  if (options.query !== undefined) return withVersionInQuery(method, options.query, version);
  if (options.header !== undefined) return withVersionInHeader(method, options.header, version);
  return withVersionInAccept(method, options.mediaType!, version, defaultAccept);
}

function withVersionInQuery(method: MethodMetadata, name: string, version: string): MethodMetadata {
  const query = `?${percentEncode(name)}=${percentEncode(version)}`;
  return { ...method, path: joinTemplates(method.path, query) };
}

function withVersionInHeader(method: MethodMetadata, header: string, version: string): MethodMetadata {
  const isAlreadyDeclared = method.headers.some(([name]) => name.toLowerCase() === header.toLowerCase());
  if (isAlreadyDeclared) return method;
  return { ...method, headers: [...method.headers, [header, version]] };
}

function withVersionInAccept(
  method: MethodMetadata,
  setting: string,
  version: string,
  defaultAccept: string,
): MethodMetadata {
  const [, configuredType, parameterName = 'version'] = TYPE_AND_PARAMETER.exec(setting)!;
  const acceptHeaders = method.headers.filter(([name]) => name.toLowerCase() === 'accept');
  const otherHeaders = method.headers.filter(([name]) => name.toLowerCase() !== 'accept');

  let accept = acceptHeaders.map(([, value]) => value).join(',');
  if (accept === '') accept = configuredType ?? defaultAccept;

  const ranges = accept.split(COMMA_WITH_SPACES);
  const versionedRanges = ranges.map((range) => range.replace(END_OF_PARAMETERS, `;${parameterName}=${version}`));
  return { ...method, headers: [...otherHeaders, ['Accept', versionedRanges.join(', ')]] };
}
