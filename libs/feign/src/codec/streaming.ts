import type { MethodSetup } from '../call/method-setup.js';
import { component, flag, section, text } from '../settings/kinds.js';
import type { StreamDecoder } from './elements.js';

export const streamSettings = {
  stream: section({
    /** Data that ends an event stream. Default: `[DONE]` if the method has a schema. */
    until: text.describe('Data that ends an event stream.').added(),
    /** Reconnects an event stream that breaks, with `Last-Event-ID`. Default false. */
    resume: flag.describe('Reconnects an event stream that breaks.').added(),
  }),
  streamDecoder: component<StreamDecoder>('decode').added(),
};

export const untilOf = ({ method, settings }: MethodSetup<typeof streamSettings>): string | undefined =>
  settings.stream?.until ?? (method.returns ? '[DONE]' : undefined);
