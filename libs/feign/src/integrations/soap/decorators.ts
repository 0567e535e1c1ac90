import { declare, declareParameter, setProtocol } from '../../contract/declarations.js';
import { findUnknownOptions } from '../../text/unknown-options.js';
import { SOAP_VERSIONS } from './envelope.js';
import { type SoapOperationOptions, SoapProtocol } from './soap-protocol.js';
import { isXmlName } from './xml-writer.js';

const OPTIONS = ['name', 'namespace', 'action', 'version', 'qualified', 'lists', 'order'];

function problemOf(options: SoapOperationOptions): string | undefined {
  const { name, namespace, action = '', version = '1.1' } = options;
  const [unknown] = findUnknownOptions(options, OPTIONS);
  if (unknown) return `no option '${unknown.name}'. Settings go in @MethodSettings`;
  if (!isXmlName(name) || name.includes(':')) return 'a name that is an XML name without a prefix';
  if (typeof namespace !== 'string' || namespace === '') return 'a namespace';
  if (!Object.hasOwn(SOAP_VERSIONS, version)) return 'the version 1.1 or 1.2';
  return /[^\x20-\x7e]|["\\]/.test(action) ? 'an action that is a URI' : undefined;
}

/** A SOAP operation. Its parameter without a decorator is the element's content, and its result that of the reply's. */
export function SoapOperation(options: SoapOperationOptions): MethodDecorator {
  return declare((draft) => {
    const problem = problemOf(options);
    if (problem) draft.problems.push(`@SoapOperation needs ${problem}.`);
    setProtocol(draft, new SoapProtocol({ ...options, version: String(options.version) === '1.2' ? '1.2' : '1.1' }));
  });
}

/** An object of header blocks, by their names. */
export function SoapHeader(): ParameterDecorator {
  return declareParameter({ kind: 'protocol' }, ({ protocol }, index) => {
    if (!(protocol instanceof SoapProtocol)) return '@SoapHeader needs @SoapOperation on its method.';
    protocol.headerIndexes.push(index);
  });
}
