export { CollectionFormat } from './client/method-settings.js';
export {
  CookieValue,
  DeleteMapping,
  GetMapping,
  MatrixVariable,
  PatchMapping,
  PathVariable,
  PostMapping,
  PutMapping,
  RequestBody,
  RequestHeader,
  RequestMapping,
  RequestParam,
  RequestPart,
  SpringQueryMap,
} from './contract/vocabularies/spring.js';
