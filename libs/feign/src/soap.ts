export { SoapHeader, SoapOperation } from './soap/decorators.js';
export { FeignSoapFault } from './soap/soap-fault.js';
export { soapHeaders } from './soap/soap-headers.js';
