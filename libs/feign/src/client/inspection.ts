import { DefaultContract } from '../contract/default-contract.js';
import type { Class, MethodMetadata, ParameterMetadata } from '../contract/metadata.js';
import { messageOf } from '../http/errors.js';
import { completeParameters } from '../request/parameters.js';
import { fullTemplate } from '../request/request-template.js';
import type { Binding, Layer } from '../settings/assignment.js';
import { MergedSettings } from '../settings/merge.js';
import { clientSchema, type ResolvedSettings } from './client-settings.js';
import { configure, decoratorLayers, layerOfConfiguration, namesOf, ownConfigurations } from './declaration.js';

/** A method as its class declares it, with the settings that the class's own code gives it. */
export interface InspectedMethod {
  readonly metadata: MethodMetadata;
  /** The path template, with the client's `path` in front. Undefined if one of its placeholders cannot be resolved. */
  readonly template: string | undefined;
  readonly parameters: readonly ParameterMetadata[];
  readonly settings: ResolvedSettings;
}

/** Without Nest's container, only a class that injects nothing can be created. */
function createWithoutInjection(type: Class): object {
  const hasConstructorParameters = type.length > 0;
  if (hasConstructorParameters) throw new Error(`${type.name} injects, which only the application can do`);
  return Reflect.construct(type, []) as object;
}

/** The settings that a client's own code gives it. */
async function layersInCode(type: Class, binding: Binding): Promise<Layer[]> {
  const layers: Layer[] = [];
  for (const configuration of ownConfigurations(type, binding.problems)) {
    try {
      const settings = await configure(configuration, createWithoutInjection);
      layers.push(layerOfConfiguration(configuration, settings, type.name, 'client', binding));
    } catch (error) {
      binding.problems.push(`${type.name}: its configuration is not read: ${messageOf(error)}.`);
    }
  }
  return [...layers, ...decoratorLayers(type, binding)];
}

/** Leaves out the components, which might inject. Only the contract is kept, since it decides what a method declares. */
function withoutComponents(layer: Layer): Layer {
  return layer.filter(({ facts, path }) => {
    const isComponent = facts.componentMethod !== undefined;
    return !isComponent || path[0] === 'contract';
  });
}

/** Reads a client without an application, for tools. What would need the application is left out, and named in `gaps`. */
export async function inspectClient(type: Class, resolve: (text: string) => string) {
  const gaps: string[] = [];
  const binding: Binding = { components: {}, problems: gaps, isOffline: true, resolve };
  const layers = await layersInCode(type, binding);
  const merged = new MergedSettings(clientSchema, layers.map(withoutComponents), gaps);
  const { contract = new DefaultContract() } = merged.resolve(createWithoutInjection) as ResolvedSettings;

  const methods = contract.parse(type).map((metadata): InspectedMethod => {
    const settings = merged.forMethod(metadata.name).resolve(createWithoutInjection) as ResolvedSettings;
    const parameters = completeParameters(type, metadata, { problems: [], warnings: [] });
    let template: string | undefined;
    try {
      template = fullTemplate(settings.path, resolve(metadata.path));
    } catch (error) {
      gaps.push(`${type.name}#${metadata.name}: its path ${messageOf(error)}.`);
    }
    return { metadata, parameters, settings, template };
  });
  return { ...namesOf(type, binding), methods, gaps };
}
