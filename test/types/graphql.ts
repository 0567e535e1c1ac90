import type { TypedDocumentNode } from '@graphql-typed-document-node/core';
import { CallOptions, remote } from 'nestjs-feign';
import { GraphqlQuery, type GraphqlResult, Variable } from 'nestjs-feign/graphql';

type User = { name: string };
declare const FIND: TypedDocumentNode<{ __typename?: 'Query'; user: User | null }, { id: string }>;
declare const BOTH: TypedDocumentNode<{ a: number; b: number }, Record<string, never>>;

export abstract class Typed {
  @GraphqlQuery(FIND)
  byObject(variables: { id: string }, @CallOptions() options?: CallOptions): Promise<User | null> {
    return remote(variables, options);
  }

  @GraphqlQuery(FIND, { partial: true })
  byVariable(@Variable('id') id: string): Promise<GraphqlResult<{ user: User | null }>> {
    return remote(id);
  }

  @GraphqlQuery(BOTH)
  whole(): Promise<{ a: number; b: number }> {
    return remote();
  }

  // @ts-expect-error The user may be null.
  @GraphqlQuery(FIND)
  wrongResult(variables: { id: string }): Promise<User> {
    return remote(variables);
  }

  // @ts-expect-error The id is text.
  @GraphqlQuery(FIND)
  wrongObject(variables: { id: number }): Promise<User | null> {
    return remote(variables);
  }

  // @ts-expect-error The id is text.
  @GraphqlQuery(FIND)
  wrongVariable(@Variable('id') id: number): Promise<User | null> {
    return remote(id);
  }

  // @ts-expect-error The id is required.
  @GraphqlQuery(FIND)
  missing(): Promise<User | null> {
    return remote();
  }
}
