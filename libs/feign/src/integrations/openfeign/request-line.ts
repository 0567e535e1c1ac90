import type { CollectionStyle } from '../../contract/metadata.js';
import { declareRequestLine } from './decorators.js';
import { MethodSettings } from '../../client/method-settings.js';

interface RequestLineAttributes {
  value: string;
  decodeSlash?: boolean;
  collectionFormat?: CollectionStyle | Uppercase<CollectionStyle>;
}

/** The verb and an RFC 6570 template: `'GET /repos/{owner}?page={page}'`. Its other attributes are settings. */
export function RequestLine(line: string | RequestLineAttributes): MethodDecorator {
  if (typeof line === 'string') return declareRequestLine(line);
  const { value, ...settings } = line;
  return (...args) => {
    declareRequestLine(value)(...args);
    MethodSettings(settings as Parameters<typeof MethodSettings>[0])(...args);
  };
}
