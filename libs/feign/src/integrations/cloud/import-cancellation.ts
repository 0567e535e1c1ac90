import { Cancellation, watchSignal } from '../../async/cancellation.js';
import type { ImportContext } from '../../sources/importer.js';

/**
 * Returns a cancellation that follows the signal of an import. That signal is also aborted when the importer's `load`
 * has ended, so the cancellation can be used to close what `load` has opened.
 */
export function importCancellation(context: ImportContext): Cancellation {
  const cancellation = new Cancellation();
  watchSignal(context.signal, (reason) => cancellation.abort(reason));
  return cancellation;
}
