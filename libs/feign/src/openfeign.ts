export { RequestLine } from './client/request-line.js';
export { Body, type Expander, HeaderMap, Headers, Param, QueryMap } from './contract/vocabularies/openfeign.js';
