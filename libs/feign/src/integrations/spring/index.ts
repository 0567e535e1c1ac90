export { CollectionFormat } from '../../client/method-settings.js';
export { MediaTypeValues as MediaType, RequestMethod } from './constants.js';
export { DateTimeFormat, Pageable } from './formats.js';
export {
  CookieValue,
  DeleteExchange,
  DeleteMapping,
  GetExchange,
  GetMapping,
  HttpExchange,
  MatrixVariable,
  PatchExchange,
  PatchMapping,
  PathVariable,
  PostExchange,
  PostMapping,
  PutExchange,
  PutMapping,
  RequestBody,
  RequestHeader,
  RequestMapping,
  RequestParam,
  RequestPart,
  SpringQueryMap,
} from './decorators.js';
