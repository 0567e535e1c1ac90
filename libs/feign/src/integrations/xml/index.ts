export { XmlDecoder } from './xml-decoder.js';
export { XmlEncoder } from './xml-encoder.js';
