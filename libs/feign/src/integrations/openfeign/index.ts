export { RequestLine } from './request-line.js';
export { Body, type Expander, HeaderMap, Headers, Param, QueryMap } from './decorators.js';
