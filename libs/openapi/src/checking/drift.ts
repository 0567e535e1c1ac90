import { existsSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { declarationOf } from '#feign/client/declaration.js';
import { inspectClient } from '#feign/client/inspection.js';
import type { Class } from '#feign/contract/metadata.js';
import { messageOf } from '#feign/http/errors.js';
import { readEnvironment } from '#feign/sources/objects.js';
import { Placeholders } from '#feign/sources/placeholders.js';
import { didYouMean } from '#feign/text/nearest.js';
import 'reflect-metadata';
import { type Api, type Content, type Operation } from '../model.js';
import { leavesOf } from '../schema.js';
import { Refusal } from '../refusal.js';
import { checkBody, checkReplyKind, isRaw } from './bodies.js';
import { readDeclaredTypes } from './declared-types.js';
import type { Finding, Report, Subject } from './finding.js';
import { checkParameters } from './parameters.js';
import { checkReply, isZod } from './replies.js';
import { checkRoute, operationsAt, pathsOf, shownPath } from './routes.js';

/** What has fields that could not be compared. */
type Gap = 'bodies' | 'replies' | 'object parameters';

export interface Drift {
  readonly findings: Finding[];
  readonly methodCount: number;
  readonly uncheckedCounts: Record<Gap, number>;
}

interface Verdict {
  readonly findings: Finding[];
  readonly gaps: Gap[];
}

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

/** Gives whether the service's reply has fields that were not compared. */
function checkReplies({ metadata }: Subject, { successes }: Operation, report: Report): boolean {
  const { returns, paged, stream } = metadata;
  const replies = successes.flatMap(({ content, others, pointer: place }) => {
    const isRead = ({ kind }: Content): boolean => kind === 'lines' || kind === (stream ? 'events' : 'json');
    const own = [content ?? [], others].flat().find(isRead) ?? (content?.kind === 'json' ? content : undefined);
    return own && !isRaw(returns) ? { schema: own.schema, place } : [];
  });
  if (!isZod(returns) || paged)
    return replies.some(({ schema }) => leavesOf(schema).some(({ kind }) => kind === 'object' || kind === 'array'));
  for (const { schema, place } of replies) {
    const [list, other] = stream ? leavesOf(schema) : [];
    checkReply(returns, list?.kind === 'array' && !other ? list.items : schema, place, report);
  }
  return false;
}

function checkOperation(method: Subject, key: string, path: string, operation: Operation, api: Api): Verdict {
  const findings = new Map<string, Finding>();
  const report: Report = (level, message, place) => findings.set(message, { level, method: key, message, place });
  if (operation.isDeprecated) report('warning', 'the operation is deprecated', operation.pointer);
  checkRoute(path, method, operation, api, report);
  const gaps = [
    checkParameters(method, operation, api, report) && 'object parameters',
    checkBody(method, operation, report) && 'bodies',
    checkReplies(method, operation, report) && 'replies',
  ] as const;
  checkReplyKind(method, operation, report);
  return { findings: [...findings.values()], gaps: gaps.filter((gap) => gap !== false) };
}

function checkMethod(method: Subject, api: Api, key: string): Verdict[] {
  const { verb } = method.metadata;
  return pathsOf(method).map((path) => {
    const all = operationsAt(api, path, method);
    // Several may share a route, as AWS's do. The method is held to the one that it fits best.
    const verdicts = all
      .filter((each) => each.verb === verb && each.path === all.find((first) => first.verb === verb)!.path)
      .map((operation) => checkOperation(method, key, path, operation, api));
    if (verdicts.length > 0)
      return verdicts.reduce((best, next) => (next.findings.length < best.findings.length ? next : best));
    const [other] = all;
    const verbs = [...new Set(all.filter((each) => each.path === other!.path).map((each) => each.verb))].join(', ');
    const nearest = didYouMean(shownPath(path), [...new Set(api.operations.map((each) => each.path))]);
    const message = other
      ? `the service has no ${verb} at ${other.path}, only ${verbs}`
      : `the service has no route ${shownPath(path)}.${nearest}`.replace(/\.$/, '');
    const place = other ? other.pointer.replace(/\/\w+$/, '') : `${api.file}#/paths`;
    return { findings: [{ level: 'error', method: key, message, place }], gaps: [] };
  });
}

/** Compares the clients that compiled files export with a description. */
export async function findDrift(
  api: Api,
  files: readonly string[],
  { client: only, ignoredMethods: ignored }: { client: string | undefined; ignoredMethods: readonly string[] },
): Promise<Drift> {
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

  const declaredTypes = readDeclaredTypes(files);
  const methods = clients.flatMap(({ type, methods }) =>
    methods.map((method) => {
      const { name } = method.metadata;
      const types = (Reflect.getMetadata('design:paramtypes', type.prototype as object, name) ?? []) as unknown[];
      return { ...method, key: `${type.name}#${name}`, types, declared: declaredTypes(type.name, name) };
    }),
  );
  const keys = all.flatMap(({ type, methods }) => methods.map(({ metadata }) => `${type.name}#${metadata.name}`));
  const stray = ignored.find((key) => !keys.includes(key));
  if (stray !== undefined) throw new Refusal(`--ignore names no method: '${stray}'.${didYouMean(stray, keys)}`);

  const verdicts = methods
    .filter(({ template, parameters }) => template !== undefined && !parameters.some(({ kind }) => kind === 'url'))
    .flatMap((method) => checkMethod(method, api, method.key));
  const unread = clients.flatMap(({ type, gaps }) =>
    gaps.map((gap): Finding => {
      const message = gap.replace(`${type.name}: `, '').replace(/\.$/, '');
      return { level: 'warning', method: type.name, message, place: api.file };
    }),
  );
  const findings = [...unread, ...verdicts.flatMap((verdict) => verdict.findings)].map((finding) =>
    ignored.includes(finding.method) ? { ...finding, isIgnored: true as const } : finding,
  );
  const unchecked = { bodies: 0, replies: 0, 'object parameters': 0 };
  for (const gap of verdicts.flatMap(({ gaps }) => gaps)) unchecked[gap]++;
  return { findings, methodCount: methods.length, uncheckedCounts: unchecked };
}
