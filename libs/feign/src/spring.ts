export { CollectionFormat } from './client/method-settings.js';
export { MediaTypeValues as MediaType, RequestMethod } from './contract/vocabularies/spring-constants.js';
export { DateTimeFormat, Pageable } from './contract/vocabularies/spring-formats.js';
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
} from './contract/vocabularies/spring.js';
