export { SoapHeader, SoapOperation } from './decorators.js';
export { FeignSoapFault } from './soap-fault.js';
export { soapHeaders } from './soap-headers.js';
