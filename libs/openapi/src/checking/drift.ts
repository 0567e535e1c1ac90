import type { InspectedMethod } from '#feign/client/inspection.js';
import { didYouMean } from '#feign/text/nearest.js';
import 'reflect-metadata';
import type { Api } from '../model.js';
import { Refusal } from '../../../cli/src/refusal.js';
import type { ClientMethod } from './client-method.js';
import { type FindDeclaredMethod, readDeclaredTypes } from './declared-types.js';
import { type Finding, withoutFullStop } from './finding.js';
import { loadClients, type LoadedClient } from './load-clients.js';
import { checkMethod, type UncheckedPart } from './method-check.js';

export interface DriftOptions {
  /** If this is set, only the client with this class name, name or `contextId` is checked. */
  readonly client: string | undefined;
  /** The findings of these methods, such as `PetsClient#find`, are marked as ignored. */
  readonly ignoredMethods: readonly string[];
}

/** The differences between clients and the description of their service. */
export interface Drift {
  readonly findings: Finding[];
  readonly methodCount: number;
  /** Counts the bodies, responses and object parameters whose fields could not be compared. */
  readonly uncheckedCounts: Record<UncheckedPart, number>;
}

/** Compares the clients that compiled files export with a description. */
export async function findDrift(api: Api, files: readonly string[], options: DriftOptions): Promise<Drift> {
  const allClients = await loadClients(files);
  const clients = selectClients(allClients, options.client);

  const findDeclaredMethod = readDeclaredTypes(files);
  const methods = clients.flatMap((client) => methodsOf(client, findDeclaredMethod));
  checkIgnoredMethodsExist(options.ignoredMethods, allClients);

  const findings = clients.flatMap((client) => findInspectionWarnings(client, api));
  const uncheckedCounts = { bodies: 0, replies: 0, 'object parameters': 0 };

  const results = methods.filter(hasKnownPath).flatMap((method) => checkMethod(method, api));
  for (const result of results) {
    findings.push(...result.findings);
    for (const part of result.uncheckedParts) uncheckedCounts[part]++;
  }

  return { findings: markIgnored(findings, options.ignoredMethods), methodCount: methods.length, uncheckedCounts };
}

function selectClients(clients: LoadedClient[], wanted: string | undefined): LoadedClient[] {
  if (wanted === undefined) return clients;

  const selected = clients.filter(({ type, name, contextId }) => [type.name, name, contextId].includes(wanted));
  if (selected.length > 0) return selected;

  const names = clients.map((client) => client.name);
  throw new Refusal(`no client is named '${wanted}'.${didYouMean(wanted, names)}`);
}

function methodsOf(client: LoadedClient, findDeclaredMethod: FindDeclaredMethod): ClientMethod[] {
  const prototype = client.type.prototype as object;

  return client.methods.map((method) => {
    const { name } = method.metadata;
    const parameterClasses = Reflect.getMetadata('design:paramtypes', prototype, name) as unknown[] | undefined;
    return {
      ...method,
      key: keyOf(client, method),
      parameterClasses: parameterClasses ?? [],
      declared: findDeclaredMethod(client.type.name, name),
    };
  });
}

function keyOf(client: LoadedClient, method: InspectedMethod): string {
  return `${client.type.name}#${method.metadata.name}`;
}

function checkIgnoredMethodsExist(ignoredMethods: readonly string[], clients: readonly LoadedClient[]): void {
  const keys = clients.flatMap((client) => client.methods.map((method) => keyOf(client, method)));
  const unknownKey = ignoredMethods.find((key) => !keys.includes(key));
  if (unknownKey !== undefined) {
    throw new Refusal(`--ignore names no method: '${unknownKey}'.${didYouMean(unknownKey, keys)}`);
  }
}

/** Returns a warning for each part of a client that cannot be read without starting the application. */
function findInspectionWarnings(client: LoadedClient, api: Api): Finding[] {
  const className = client.type.name;
  return client.gaps.map((gap) => {
    const message = withoutFullStop(gap.replace(`${className}: `, ''));
    return { level: 'warning', method: className, message, place: api.file };
  });
}

/** A method's path is not known if a placeholder in it cannot be resolved, or if an argument gives the URL. */
function hasKnownPath({ template, parameters }: ClientMethod): boolean {
  return template !== undefined && !parameters.some(({ kind }) => kind === 'url');
}

function markIgnored(findings: readonly Finding[], ignoredMethods: readonly string[]): Finding[] {
  return findings.map((finding) => {
    return ignoredMethods.includes(finding.method) ? { ...finding, isIgnored: true } : finding;
  });
}
