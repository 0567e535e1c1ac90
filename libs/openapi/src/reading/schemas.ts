import { intersectionOf, type NamedSchema, NULL, type Property, type Schema, unionOf, UNKNOWN } from '../schema.js';
import { Discriminators } from './discriminators.js';
import type { DocumentNode } from './document-node.js';
import { readDocumentation } from './documentation.js';
import type { Documents } from './documents.js';
import { NamedSchemas } from './named-schemas.js';
import { readNames } from './naming.js';
import { readEnum, readScalar } from './scalars.js';
import { SchemaParts } from './schema-parts.js';
import { StructureReader } from './structures.js';

/** A list's keys are its indexes as text, so one with a second item has the key `1`. */
function hasSeveralItems(list: { has(key: string): boolean }): boolean {
  return list.has('1');
}

/**
 * Reads the JSON Schemas of Swagger 2.0, OpenAPI 3.0 and OpenAPI 3.1.
 *
 * A schema may be a part of another, through `allOf`, `oneOf`, `anyOf` or `$ref`. Many methods therefore also take the
 * `whole`: the outermost such schema, which may describe a property that a part only names in `required`.
 */
export class SchemaReader {
  readonly #named = new NamedSchemas();
  /** Holds the schemas that are being inlined, so that a cycle ends in a ref. */
  readonly #inlining = new Set<unknown>();
  readonly #parts: SchemaParts;
  readonly #discriminators: Discriminators;
  readonly #structures: StructureReader;

  constructor(
    private readonly documents: Documents,
    options: { readonly isSpring: boolean },
  ) {
    this.#parts = new SchemaParts(documents);
    this.#discriminators = new Discriminators(documents, this.#parts, { hasImplicitTags: !options.isSpring });
    this.#structures = new StructureReader(this.#parts, (node) => this.#readSchema(node));
  }

  /** Returns all the named schemas that were found so far. */
  get all(): NamedSchema[] {
    return this.#named.all;
  }

  /** Reads the schemas that the description lists by name. */
  readListed(nodes: readonly DocumentNode[]): void {
    for (const node of nodes) {
      const named = this.#namedSchemaAt(node);
      named.isListed = true;
    }
    this.#named.readPending();
  }

  /** Reads a schema, and also all that its `$ref`s lead to, since the style of a value depends on that. */
  read(node: DocumentNode): Schema {
    const schema = this.#readSchema(node);
    this.#named.readPending();
    return schema;
  }

  /** Reads what a parameter, or a field of a Swagger 2.0 form, has in common with an object's property. */
  readAsProperty(parameter: DocumentNode, schema: DocumentNode): Property {
    return {
      name: parameter.text('name')!,
      isRequired: parameter.flag('required') ?? false,
      pointer: parameter.pointer,
      schema: this.read(schema),
      ...readDocumentation(parameter, schema),
    };
  }

  #namedSchemaAt(node: DocumentNode): NamedSchema {
    return this.#named.getOrAdd(node.pointer, {
      describe: () => ({ ...readNames(node), ...readDocumentation(node) }),
      read: () => intersectionOf([this.#readSchema(node), this.#discriminators.inheritedTagSchema(node)]),
    });
  }

  #readSchema(node: DocumentNode, whole = node): Schema {
    if (node.value === false) return { kind: 'never' };
    if (node.value === true || !node.isSet) return UNKNOWN;
    if (!node.isObject) return this.#warnOfUnknownType(node, 'it is not a schema');

    const parts = node.all('allOf').map((part) => this.#readSchema(part, whole));
    parts.push(this.#readUnion(node, 'oneOf', whole));
    parts.push(this.#readUnion(node, 'anyOf', whole));
    if (node.isRef) parts.unshift(this.#readRef(node, whole));

    // Beside other parts, a bare type only repeats them, or is a mistake that would leave no valid value at all.
    const ownType = this.#readOwnType(node, whole);
    const hasOtherParts = parts.some((part) => part !== UNKNOWN);
    const isOwnTypeRedundant = hasOtherParts && isBareType(ownType);
    if (!isOwnTypeRedundant) parts.push(ownType);

    const schema = intersectionOf(parts);
    return isNullable(node) ? unionOf([schema, NULL]) : schema;
  }

  #readUnion(node: DocumentNode, keyword: 'oneOf' | 'anyOf', whole: DocumentNode): Schema {
    const memberNodes = node.all(keyword);
    if (memberNodes.length === 0) return UNKNOWN;

    const members = memberNodes.map((member) => {
      const parts = [this.#readSchema(member, whole)];
      if (node.has('discriminator') && member.isRef) {
        parts.push(this.#discriminators.tagSchema(this.documents.follow(member), node.at('discriminator')));
      }
      return intersectionOf(parts);
    });
    return unionOf(members);
  }

  #readRef(ref: DocumentNode, whole: DocumentNode): Schema {
    const target = this.documents.follow(ref);
    if (this.#standsForAnyChild(ref, target, whole)) return { kind: 'ref', target: this.#unionOfChildren(target) };

    const isPart = ref !== whole;
    const isInlined = isPart && this.#needsInlining(target, whole);
    if (!isInlined) return { kind: 'ref', target: this.#namedSchemaAt(target) };

    this.#inlining.add(target.value);
    try {
      return this.#readSchema(target, whole);
    } finally {
      this.#inlining.delete(target.value);
    }
  }

  /**
   * A `$ref` to a parent with a discriminator's mapping stands for any of the parent's children, unless the referring
   * schema extends the parent.
   */
  #standsForAnyChild(ref: DocumentNode, parent: DocumentNode, whole: DocumentNode): boolean {
    if (this.#discriminators.childrenOf(parent).length === 0) return false;

    const isBesideOtherParts = ref.parent?.key === 'allOf' && hasSeveralItems(ref.parent);
    const extendsParent = ref.has('properties') || isBesideOtherParts || this.#discriminators.isChild(whole, parent);
    return !extendsParent;
  }

  /** Makes up a named schema such as `Any Pet`, which is the union of the children of `Pet`. */
  #unionOfChildren(parent: DocumentNode): NamedSchema {
    const base = this.#namedSchemaAt(parent);
    return this.#named.getOrAdd(`${parent.pointer}/discriminator`, {
      describe: () => ({ key: `Any ${base.title ?? base.key}`, base }),
      read: () => {
        const children = this.#discriminators.childrenOf(parent);
        return unionOf(children.map((child) => this.#readTaggedChild(child, parent)));
      },
    });
  }

  #readTaggedChild(child: DocumentNode, parent: DocumentNode): Schema {
    const isAlreadyTagged = this.#discriminators.inheritedTagSchema(child) !== UNKNOWN;
    const tag = isAlreadyTagged ? UNKNOWN : this.#discriminators.tagSchema(child, parent.at('discriminator'));
    return intersectionOf([{ kind: 'ref', target: this.#namedSchemaAt(child) }, tag]);
  }

  /**
   * A part is inlined if the whole marks one of the part's properties `readOnly` or `writeOnly`, and the part itself
   * does not. A ref to the part's own type would lose that mark.
   */
  #needsInlining(target: DocumentNode, whole: DocumentNode): boolean {
    const names = this.#parts.of(target).flatMap(propertyNamesOf);
    if (this.#inlining.has(target.value)) return false;

    return names.some((name) => {
      const isOneWayInWhole = this.#parts.directionOf(whole, name) !== undefined;
      return isOneWayInWhole && this.#parts.directionOf(target, name) === undefined;
    });
  }

  /** Reads what a schema says itself, without its parts. */
  #readOwnType(node: DocumentNode, whole: DocumentNode): Schema {
    const declaredTypes = node.texts('type').map((type) => type.toLowerCase());
    const enumSchema = readEnum(node, declaredTypes);
    if (enumSchema) return enumSchema;

    let types = declaredTypes.length > 0 ? declaredTypes : inferTypes(node);
    // `#readSchema` adds null later, so that it applies to the parts too.
    if (types.length > 1) types = types.filter((type) => type !== 'null');
    if (types.length === 0) return UNKNOWN;

    return unionOf(types.map((type) => this.#readAsType(node, type, whole)));
  }

  #readAsType(node: DocumentNode, type: string, whole: DocumentNode): Schema {
    if (type === 'object') return this.#structures.readObject(node, whole);
    if (type === 'array') return this.#structures.readArray(node);
    return readScalar(node, type) ?? this.#warnOfUnknownType(node, `'${type}' is no type`);
  }

  #warnOfUnknownType(node: DocumentNode, problem: string): Schema {
    this.documents.warn(node, `${problem}, so its type is unknown`);
    return UNKNOWN;
  }
}

/** A bare type, such as `type: string`, says nothing of values, items or properties. */
function isBareType(schema: Schema): boolean {
  switch (schema.kind) {
    case 'literal':
    case 'union':
    case 'object':
      return false;
    case 'array':
      return schema.items === UNKNOWN;
    default:
      return true;
  }
}

function isNullable(node: DocumentNode): boolean {
  const flag = node.flag('nullable') ?? node.flag('x-nullable');
  if (flag !== undefined) return flag;
  // An enum allows null only by listing it among its values, which `readEnum` reads.
  return node.texts('type').includes('null') && !node.has('enum');
}

/** Guesses the type of a schema that declares none from its other keywords. */
function inferTypes(node: DocumentNode): string[] {
  const isObject = node.has('properties') || node.has('additionalProperties') || Array.isArray(node.raw('required'));
  if (isObject) return ['object'];
  return node.has('items') ? ['array'] : [];
}

function propertyNamesOf(schema: DocumentNode): string[] {
  const declaredNames = schema.all('properties').map((property) => property.key);
  return [...declaredNames, ...schema.texts('required')];
}
