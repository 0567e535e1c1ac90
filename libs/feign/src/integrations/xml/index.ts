export { XmlDecoder, XmlEncoder } from './xml-codec.js';
