export { FeignMock, FeignTestingModule } from './feign-mock.js';
export { type RecordedRequest, Stub } from './stub.js';
