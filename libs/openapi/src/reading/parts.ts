import type { Direction } from '../schema.js';
import type { Documents } from './documents.js';
import type { Spot } from './spot.js';

/** Looks at a schema together with those that it is made of. */
export class Parts {
  constructor(private readonly documents: Documents) {}

  /** A schema with all that it takes in through `$ref` and `allOf`. */
  of(spot: Spot, seen = new Set<unknown>()): Spot[] {
    if (seen.has(spot.value) || seen.size > 100) return [];
    seen.add(spot.value);
    const parents = [...(spot.text('$ref') === undefined ? [] : [this.documents.target(spot)]), ...spot.all('allOf')];
    return [spot, ...parents.flatMap((each) => this.of(each, seen))];
  }

  /** All that describes a schema's field of this name. */
  fields(spot: Spot, name: string): Spot[] {
    const fields = this.of(spot).map((part) => part.at('properties').at(name));
    return fields.filter(({ isSet }) => isSet).flatMap((field) => this.of(field));
  }

  directionOf(spot: Spot, name: string): Direction | undefined {
    const fields = this.fields(spot, name);
    if (fields.some((each) => each.flag('readOnly'))) return 'response';
    return fields.some((each) => each.flag('writeOnly')) ? 'request' : undefined;
  }
}
