export { CollectionFormat } from '../../client/method-settings.js';
export { MediaTypeValues as MediaType, RequestMethod } from './constants.js';
export { DateTimeFormat } from './date-time-format.js';
export { DeleteExchange, GetExchange, HttpExchange, PatchExchange, PostExchange, PutExchange } from './exchanges.js';
export { DeleteMapping, GetMapping, PatchMapping, PostMapping, PutMapping, RequestMapping } from './mappings.js';
export { Pageable } from './pageable.js';
export {
  CookieValue,
  MatrixVariable,
  PathVariable,
  RequestBody,
  RequestHeader,
  RequestParam,
  RequestPart,
  SpringQueryMap,
} from './parameters.js';
