import { DefaultContract } from '../contract/default-contract.js';
import type { Class, MethodMetadata, ParameterMetadata } from '../contract/metadata.js';
import { messageOf } from '../http/errors.js';
import { completeParameters } from '../request/parameters.js';
import { fullTemplate } from '../request/request-template.js';
import type { Binding, Layer } from '../settings/assignment.js';
import { MergedSettings } from '../settings/merge.js';
import { clientSchema, layerFromCode, type ResolvedSettings } from './client-settings.js';
import { configure, decoratorLayers, namesOf, ownConfigurations } from './declaration.js';

/** A method as its class declares it, with the settings that the class's own code gives it. */
export interface InspectedMethod {
  readonly metadata: MethodMetadata;
  /** With the client's `path` in front, and placeholders resolved. Undefined if one cannot be. */
  readonly template: string | undefined;
  readonly parameters: readonly ParameterMetadata[];
  readonly settings: ResolvedSettings;
}

/** Reads a client without an application, for tools. What needs Nest's container is left out, and named in `gaps`. */
export async function inspectClient(type: Class, resolve: (text: string) => string) {
  const gaps: string[] = [];
  const binding: Binding = { components: {}, problems: gaps, isOffline: true, resolve };
  function create(wanted: Class): object {
    if (wanted.length > 0) throw new Error(`${wanted.name} injects, which only the application can do`);
    return Reflect.construct(wanted, []) as object;
  }
  const layers: Layer[] = [];
  for (const configuration of ownConfigurations(type, gaps)) {
    try {
      layers.push(layerFromCode(await configure(configuration, create), type.name, 'client', binding));
    } catch (error) {
      gaps.push(`${type.name}: its configuration is not read: ${messageOf(error)}.`);
    }
  }
  layers.push(...decoratorLayers(type, binding));
  // No other component changes what a method declares.
  const needed = layers.map((layer) => layer.filter(({ facts, path }) => !facts.method || path[0] === 'contract'));
  const merged = new MergedSettings(clientSchema, needed, gaps);
  const { contract = new DefaultContract() } = merged.resolve(create) as ResolvedSettings;

  const methods = contract.parse(type).map((metadata): InspectedMethod => {
    const settings = merged.forMethod(metadata.name).resolve(create) as ResolvedSettings;
    const parameters = completeParameters(type, metadata, { problems: [], warnings: [] });
    try {
      return { metadata, parameters, settings, template: fullTemplate(settings.path, resolve(metadata.path)) };
    } catch (error) {
      gaps.push(`${type.name}#${metadata.name}: its path ${messageOf(error)}.`);
      return { metadata, parameters, settings, template: undefined };
    }
  });
  return { ...namesOf(type, binding), methods, gaps };
}
