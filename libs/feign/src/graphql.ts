export { GraphqlQuery, Variable } from './graphql/decorators.js';
export { FeignGraphqlError, type GraphqlResult } from './graphql/graphql-error.js';
