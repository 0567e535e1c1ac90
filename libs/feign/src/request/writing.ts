import type { CollectionStyle } from '../contract/metadata.js';
import type { Resolved } from '../settings/kinds.js';
import { choice, leaf } from '../settings/value-kinds.js';
import { timeZoneNamed } from '../text/time-zones.js';

const timeZone = leaf('UTC, local, or a name such as Europe/Oslo', { type: 'string' }, timeZoneNamed);

export const writingSettings = {
  /**
   * How nested objects are written in queries and forms: `brackets` (`a[b]=c`) or `dots` (`a.b=c`). A `Map` always has
   * brackets.
   * @default brackets
   */
  nestedKeys: choice(['brackets', 'dots']).default('brackets').added(),
  /**
   * `send` writes an empty list in a query or a form as `k=`, and `omit` leaves it out.
   * @default omit
   */
  emptyLists: choice(['omit', 'send']).default('omit').added(),
  /**
   * How a string body that is declared as JSON is sent: `json` quotes it, `raw` does not, and `auto` quotes it unless
   * it holds a JSON object or array.
   * @default auto
   */
  stringBody: choice(['auto', 'json', 'raw']).default('auto').added(),
  /**
   * How a `Buffer` or `Uint8Array` in JSON is written: `node`, as `JSON.stringify` does, or `base64`.
   * @default node
   */
  bytesInJson: choice(['node', 'base64']).default('node').added(),
  /**
   * The time zone of formats that write a `Date` without an offset: `UTC`, `local` or an IANA name.
   * @default UTC
   */
  timeZone: timeZone.default('UTC').added(),
};

/** The settings that decide how a method's arguments are written into a request. */
export type Writing = Resolved<typeof writingSettings> & { readonly collectionFormat: CollectionStyle };
