import type { Key, Property, PropertySet } from '../sources/property.js';

/** A property that is being matched to a setting. Each step takes the names that it has recognized off the key. */
export interface RoutedProperty {
  /** The part of the property's key that is still to be read. */
  readonly key: Key;
  readonly property: Property;
  /** The set that holds the property. */
  readonly set: PropertySet;
  /** True if the property was written under Spring's name for the key. */
  readonly isAlias?: boolean;
  /** True if the property was written for the service that a client calls, and not in the client's block. */
  readonly isForService?: boolean;
}
