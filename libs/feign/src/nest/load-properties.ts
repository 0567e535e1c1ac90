import { Logger } from '@nestjs/common';
import { inBackground } from '../call/incoming.js';
import { NestedProperties } from '../sources/nested-properties.js';
import type { SourceOptions } from '../sources/source-options.js';
import { SourceReader } from '../sources/source-reader.js';
import { safeLogger } from '../telemetry/logger.js';
import { checkOptions, MODULE_OPTIONS } from './feign-module.options.js';

/**
 * Reads the sources of settings once, without an application, and resolves to all their keys as a nested object. The
 * values are text. A key whose placeholder cannot be resolved is left out, with a warning.
 * @example `ConfigModule.forRoot({ load: [() => loadProperties({ importers: [configServer()] })] })`
 */
export async function loadProperties<T extends object = Record<string, unknown>>(
  options: SourceOptions = {},
): Promise<T> {
  // One object may serve `forRoot` too, so all options of that are accepted.
  checkOptions(options, MODULE_OPTIONS, 'loadProperties');
  const logger = safeLogger(new Logger('Feign'));
  const reader = new SourceReader(options, logger, /* isOffline */ false);

  try {
    const { sets, notices } = await inBackground(() => reader.read('start'));
    const properties = new NestedProperties(sets, notices.warn).under('');
    for (const warning of notices.all) logger.warn(warning);
    return properties as T;
  } finally {
    reader.close();
  }
}
