import type { CollectionStyle } from '../contract/metadata.js';
import { choice, leaf, type Resolved } from '../settings/kinds.js';
import { timeZoneNamed } from '../text/time-zones.js';

const timeZone = leaf('UTC, local, or a name such as Europe/Oslo', { type: 'string' }, timeZoneNamed);

export const writingSettings = {
  /** Nested objects in queries and forms: `a[b]`, or `a.b`. A `Map` always has brackets. Default `brackets`. */
  nestedKeys: choice(['brackets', 'dots']).default('brackets').describe('Nested objects in queries and forms.').added(),
  /** `send` writes an empty list in a query or a form as `name=`. Default `omit`. */
  emptyLists: choice(['omit', 'send']).default('omit').describe('An empty list in a query or a form.').added(),
  /** A string body declared as JSON: `json` quotes it, `raw` does not. Default `auto`: unless it holds a JSON object or array. */
  stringBody: choice(['auto', 'json', 'raw']).default('auto').describe('A string body declared as JSON.').added(),
  /** How a `Buffer` or `Uint8Array` in JSON is written. Default `node`, which is what `JSON.stringify` does. */
  bytesInJson: choice(['node', 'base64']).default('node').describe('How bytes in a JSON body are written.').added(),
  /** For formats that write a `Date` without an offset: `local`, or an IANA name. Default `UTC`. */
  timeZone: timeZone.default('UTC').describe('For formats that write a Date without an offset.').added(),
};

/** How a method's arguments are written. */
export type Writing = Resolved<typeof writingSettings> & { readonly collectionFormat: CollectionStyle };
