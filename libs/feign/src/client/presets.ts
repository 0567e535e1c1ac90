import { choice } from '../settings/value-kinds.js';

/** A preset is a layer of settings, just above the built-in defaults. No other code asks which preset is on. */
export const PRESETS = {
  /**
   * What Spring MVC expects. Spring's habit of leaving slashes in path values unencoded is not copied, because an
   * argument could then choose the route.
   */
  spring: {
    accept: '*/*',
    nestedKeys: 'dots',
    emptyLists: 'send',
    stringBody: 'raw',
    bytesInJson: 'base64',
    timeZone: 'local',
    bigIntegers: 'string',
    bigDecimals: 'string',
  },
};

export const presetSettings = {
  /**
   * `spring` changes the defaults that are wrong for Spring MVC, and `none` undoes that. Any setting of your own wins
   * over it.
   * @see docs/from-spring.md#the-preset
   */
  preset: choice(['spring', 'none']).added(),
};
