import { choice } from '../settings/value-kinds.js';

/** A preset is a layer of settings, just above the built-in defaults. No stage asks which preset is on. */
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
  /** For URLs that customers supply. Such a URL is a secret, and may lead anywhere. */
  webhook: {
    allowedAddresses: ['public'],
    followRedirects: false,
    responseType: 'none',
    maskPath: true,
    traceHeaders: false,
    timeout: '10s',
  },
};

export const presetSettings = {
  /**
   * `spring` changes the defaults that are wrong for Spring MVC, and `webhook` those that are unsafe for customers' URLs.
   * `none` undoes either. Any setting of your own wins over a preset.
   * @see docs/from-spring.md#the-preset
   */
  preset: choice(['spring', 'webhook', 'none']).added(),
};
