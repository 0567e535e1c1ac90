import { didYouMean } from '#feign/text/nearest.js';
import { Refusal } from '../../cli/src/refusal.js';
import type { Api, Operation } from './model.js';

/** Returns the operations that `--tags` chooses. */
export function selectOperations(api: Api, tags: readonly string[] | undefined): readonly Operation[] {
  if (!tags) return api.operations;

  const knownTags = [...new Set(api.operations.flatMap((operation) => operation.tags))];
  const unknownTag = tags.find((tag) => !knownTags.includes(tag));
  if (unknownTag !== undefined) {
    throw new Refusal(`${api.file}: no operation has the tag '${unknownTag}'.${didYouMean(unknownTag, knownTags)}`);
  }
  return api.operations.filter((operation) => operation.tags.some((tag) => tags.includes(tag)));
}
