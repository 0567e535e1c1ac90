import { textsWithPlaceholders } from '../client/compile-inputs.js';
import { declarationOf } from '../client/declaration.js';
import { DefaultContract } from '../contract/default-contract.js';
import type { Class } from '../contract/metadata.js';
import { canonical, placeholdersIn } from '../sources/placeholders.js';
import type { PropertySet } from '../sources/property.js';

/** The keys that a placeholder refers to, in any source or in the decorators of any client. */
export class ReferencedKeys {
  /** The keys are collected on first use, since most applications never need them. */
  #canonicalKeys: Set<string> | undefined;

  constructor(
    private readonly sets: readonly PropertySet[],
    private readonly clients: readonly Class[],
  ) {}

  has(key: string): boolean {
    this.#canonicalKeys ??= this.#collect();
    return this.#canonicalKeys.has(canonical(key));
  }

  #collect(): Set<string> {
    const decoratorText = this.clients.flatMap(listDecoratorTexts).join();
    const values = this.sets.flatMap(({ properties }) => properties.map(({ value }) => value));
    return placeholdersIn([decoratorText, ...values]);
  }
}

/** Returns the texts in a client's decorators that may hold placeholders. */
function listDecoratorTexts(type: Class): (string | undefined)[] {
  const { name, contextId, url, path } = declarationOf(type) ?? {};
  const texts = [name, contextId, url, path];
  for (const method of new DefaultContract().parse(type)) texts.push(...textsWithPlaceholders(method));
  return texts;
}
