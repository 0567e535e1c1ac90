import { existsSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { declarationOf } from '#feign/client/declaration.js';
import { inspectClient } from '#feign/client/inspection.js';
import type { Class } from '#feign/contract/metadata.js';
import { messageOf } from '#feign/http/errors.js';
import { readEnvironment } from '#feign/sources/objects.js';
import { Placeholders } from '#feign/sources/placeholders.js';
import 'reflect-metadata';
import { Refusal } from '../../../cli/src/refusal.js';

/** A `@FeignClient` class, with what can be read from it without starting an application. */
export interface LoadedClient extends Awaited<ReturnType<typeof inspectClient>> {
  readonly type: Class;
}

/**
 * Imports compiled files, and inspects the clients that they export. Placeholders are resolved from the environment.
 */
export async function loadClients(files: readonly string[]): Promise<LoadedClient[]> {
  const { resolve } = new Placeholders([readEnvironment()]);

  const classesByFile = await Promise.all(files.map(importClientClasses));
  const classes = new Set(classesByFile.flat());
  if (classes.size === 0) throw new Refusal(`${files.join(', ')} exports no @FeignClient class`);

  const inspections = [...classes].map(async (type) => {
    const inspection = await inspectClient(type, resolve);
    return { type, ...inspection };
  });
  return Promise.all(inspections);
}

async function importClientClasses(file: string): Promise<Class[]> {
  if (!existsSync(file)) throw new Refusal(`${file} does not exist. Build the project first`);

  try {
    const module = (await import(pathToFileURL(file).href)) as { default?: Record<string, unknown> };
    // A CommonJS file has its exports under `default`.
    const exported: unknown[] = [...Object.values(module), ...Object.values(module.default ?? {})];
    return exported.filter(isClientClass);
  } catch (error) {
    throw new Refusal(`${file} cannot be loaded: ${messageOf(error)}. Pass compiled JavaScript`);
  }
}

function isClientClass(value: unknown): value is Class {
  return typeof value === 'function' && declarationOf(value) !== undefined;
}
