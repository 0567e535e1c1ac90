export { FeignMock, FeignTestingModule } from './feign-mock.js';
export type { RecordedRequest } from './recorded-request.js';
export { Stub } from './stub.js';
