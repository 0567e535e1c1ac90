export { GraphqlQuery, Variable } from './decorators.js';
export { FeignGraphqlError, type GraphqlResult } from './graphql-error.js';
