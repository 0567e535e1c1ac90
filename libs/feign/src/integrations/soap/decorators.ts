import { declare, declareParameter, setProtocol } from '../../contract/declarations.js';
import { findUnknownOptions } from '../../text/unknown-options.js';
import { SOAP_VERSIONS } from './envelope.js';
import { type SoapOperationOptions, SoapProtocol } from './soap-protocol.js';
import { isXmlName } from './xml-writer.js';

const OPTIONS = ['name', 'namespace', 'action', 'version', 'qualified', 'lists', 'order'];

/** The action is sent between quotes in a header, so it must be printable ASCII without `"` or `\`. */
const NOT_ALLOWED_IN_ACTION = /[^\x20-\x7e]|["\\]/;

/** Returns the first requirement that the options do not meet, in words that follow "@SoapOperation needs". */
function findUnmetRequirement(options: SoapOperationOptions): string | undefined {
  const { name, namespace, action = '', version = '1.1' } = options;
  const [unknownOption] = findUnknownOptions(options, OPTIONS);
  if (unknownOption) return `no option '${unknownOption.name}'. Settings go in @MethodSettings`;
  if (!isXmlName(name) || name.includes(':')) return 'a name that is an XML name without a prefix';
  if (typeof namespace !== 'string' || namespace === '') return 'a namespace';
  if (!Object.hasOwn(SOAP_VERSIONS, version)) return 'the version 1.1 or 1.2';
  if (NOT_ALLOWED_IN_ACTION.test(action)) return 'an action that is a URI';
  return undefined;
}

/**
 * Declares a SOAP operation. The parameter without a decorator becomes the content of the request's element. The
 * method returns the content of the response's element.
 * @example `@SoapOperation({ name: 'GetStock', namespace: 'urn:erp' }) stock(query: { sku: string }): Promise<{ count: string }>`
 */
export function SoapOperation(options: SoapOperationOptions): MethodDecorator {
  return declare((draft) => {
    const requirement = findUnmetRequirement(options);
    if (requirement) draft.problems.push(`@SoapOperation needs ${requirement}.`);

    // A caller in plain JavaScript may pass the version as a number.
    const version = String(options.version) === '1.2' ? '1.2' : '1.1';
    setProtocol(draft, new SoapProtocol({ ...options, version }));
  });
}

/** Marks a parameter as the SOAP header. Its value is an object with one entry for each header block. */
export function SoapHeader(): ParameterDecorator {
  return declareParameter({ kind: 'protocol' }, ({ protocol }, index) => {
    if (!(protocol instanceof SoapProtocol)) return '@SoapHeader needs @SoapOperation on its method.';
    // Besides checking, this callback tells the protocol which argument holds header blocks.
    protocol.headerIndexes.push(index);
    return undefined;
  });
}
