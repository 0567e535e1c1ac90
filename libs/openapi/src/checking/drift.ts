import { existsSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { declarationOf } from '#feign/client/declaration.js';
import { inspectClient, type InspectedMethod } from '#feign/client/inspection.js';
import type { Class } from '#feign/contract/metadata.js';
import { messageOf } from '#feign/http/errors.js';
import { readEnvironment } from '#feign/sources/objects.js';
import { Placeholders } from '#feign/sources/placeholders.js';
import { didYouMean } from '#feign/text/nearest.js';
import 'reflect-metadata';
import { type Api, leavesOf, type Operation } from '../model.js';
import { Refusal } from '../refusal.js';
import type { Finding, Report } from './finding.js';
import { checkReply, isZod } from './replies.js';
import { checkBodies, checkParameters } from './requests.js';
import { operationsAt, pathsOf, shownPath } from './routes.js';

async function clientsIn(file: string): Promise<Class[]> {
  if (!existsSync(file)) throw new Refusal(`${file} does not exist. Build the project first`);
  try {
    const exported = (await import(pathToFileURL(file).href)) as { default?: Record<string, unknown> };
    const values: unknown[] = [...Object.values(exported), ...Object.values(exported.default ?? {})];
    return values.filter((value): value is Class => typeof value === 'function' && !!declarationOf(value));
  } catch (error) {
    throw new Refusal(`${file} cannot be loaded: ${messageOf(error)}. Pass compiled JavaScript`);
  }
}

function checkOperation(
  method: InspectedMethod,
  types: readonly unknown[],
  operation: Operation,
  api: Api,
  report: Report,
): void {
  const { metadata, template } = method;
  if (operation.isDeprecated) report('warning', 'the operation is deprecated', operation.place);
  checkParameters(method, types, operation, api, report);
  checkBodies(method, types, operation, template!, report);
  for (const { content, place } of isZod(metadata.returns) && !metadata.paged ? operation.successes : []) {
    if (!content || !['json', 'lines', 'events'].includes(content.kind)) continue;
    const [list, other] = metadata.stream ? leavesOf(content.schema) : [];
    checkReply(
      metadata.returns as never,
      list?.kind === 'array' && !other ? list.items : content.schema,
      place,
      report,
    );
  }
}

function checkMethod(type: Class, method: InspectedMethod, api: Api, key: string): Finding[] {
  const { verb, name } = method.metadata;
  const types = (Reflect.getMetadata('design:paramtypes', type.prototype as object, name) ?? []) as unknown[];
  function findingsOf(work: (report: Report) => void): Finding[] {
    const findings = new Map<string, Finding>();
    work((level, message, place) => findings.set(message, { level, method: key, message, place }));
    return [...findings.values()];
  }
  return pathsOf(method).flatMap((path) => {
    const all = operationsAt(api, path, method.settings.url);
    // Several may share a route, as AWS's do. The method is held to the one that it fits best.
    const results = all
      .filter((each) => each.verb === verb && each.path === all.find((first) => first.verb === verb)!.path)
      .map((operation) => findingsOf((report) => checkOperation(method, types, operation, api, report)));
    if (results.length > 0) return results.reduce((best, next) => (next.length < best.length ? next : best));
    const [other] = all;
    const verbs = [...new Set(all.filter((each) => each.path === other!.path).map((each) => each.verb))].join(', ');
    const nearest = didYouMean(shownPath(path), [...new Set(api.operations.map((each) => each.path))]);
    const message = other
      ? `the service has no ${verb} at ${other.path}, only ${verbs}`
      : `the service has no route ${shownPath(path)}.${nearest}`.replace(/\.$/, '');
    return [
      { level: 'error', method: key, message, place: other ? other.place.replace(/\/\w+$/, '') : `${api.file}#/paths` },
    ];
  });
}

/** Compares the clients that compiled files export with a description. */
export async function findDrift(
  api: Api,
  files: readonly string[],
  only: string | undefined,
): Promise<{ findings: Finding[]; methods: number }> {
  const { resolve } = new Placeholders([readEnvironment()]);
  const types = new Set((await Promise.all(files.map(clientsIn))).flat());
  const all = await Promise.all([...types].map(async (type) => ({ type, ...(await inspectClient(type, resolve)) })));
  const clients = all.filter(
    ({ type, name, contextId }) => only === undefined || [type.name, name, contextId].includes(only),
  );
  if (all.length === 0) throw new Refusal(`${files.join(', ')} exports no @FeignClient class`);
  if (clients.length === 0)
    throw new Refusal(
      `no client is named '${only}'.${didYouMean(
        only!,
        all.map(({ name }) => name),
      )}`,
    );

  const findings = clients.flatMap(({ type, methods, gaps }) => [
    ...gaps.map((gap): Finding => ({
      level: 'warning',
      method: type.name,
      message: gap.replace(`${type.name}: `, '').replace(/\.$/, ''),
      place: api.file,
    })),
    ...methods
      .filter(({ template, parameters }) => template !== undefined && !parameters.some(({ kind }) => kind === 'url'))
      .flatMap((method) => checkMethod(type, method, api, `${type.name}#${method.metadata.name}`)),
  ]);
  return { findings, methods: clients.reduce((count, { methods }) => count + methods.length, 0) };
}
