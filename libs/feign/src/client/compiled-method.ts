import { isUserGrant } from '../auth/oauth2.js';
import { KeptState } from '../call/kept-state.js';
import type { EventSource, SafeLogger } from '../call/method-setup.js';
import type { Resources } from '../call/resources.js';
import { bodyWriter } from '../codec/encoder.js';
import { withSettledType } from '../codec/typed/typed-method.js';
import type { MethodMetadata } from '../contract/metadata.js';
import { lostTypesWarning } from '../contract/typed.js';
import { messageOf } from '../http/errors.js';
import type { Redactor } from '../http/redactor.js';
import { compileRequest, type RequestTemplate } from '../request/request-template.js';
import { circuitsOf } from '../resilience/circuit-breaker.js';
import type { MethodCircuits } from '../resilience/method-circuits.js';
import type { MergedSettings } from '../settings/merge.js';
import { UnresolvedPlaceholder } from '../settings/placeholder.js';
import type { ClientActivity } from '../telemetry/activity.js';
import { activityOf } from '../telemetry/call-report.js';
import { safeLogger } from '../telemetry/logger.js';
import type { GaugedMethod } from '../telemetry/open-clients.js';
import type { Calls, Start } from './calls.js';
import type { ResolvedSettings } from './client-settings.js';
import type { ClientDefinition } from './definition.js';
import { withInvocationHandler } from './invocation-handler.js';
import { redactorFor } from './method-redactor.js';
import { type Setup, stagesOf } from './stages.js';
import { checkWebhookDefaults } from './webhook-check.js';

/** A method that is ready to be called. */
export interface CompiledMethod extends GaugedMethod {
  readonly metadata: MethodMetadata;
  readonly source: EventSource;
  readonly isEnabled: boolean;
  readonly needsIncomingHeaders: boolean;
  readonly circuits: MethodCircuits | undefined;
  readonly activity: ClientActivity;
  readonly redactor: Redactor;
  readonly start: Start;
}

/** What the methods of one client share while they are compiled. */
interface ClientContext {
  readonly definition: ClientDefinition;
  readonly stateKey: unknown;
  readonly resources: Resources;
  readonly merged: MergedSettings;
  readonly settings: ResolvedSettings;
  readonly calls: Calls;
  readonly problems: string[];
}

/** A method, as far as it is known before its request is compiled. */
interface MethodContext {
  readonly metadata: MethodMetadata;
  readonly methodKey: string;
  readonly settings: ResolvedSettings;
  readonly logger: SafeLogger;
  readonly warnOnce: (message: string) => void;
  readonly redactor: Redactor;
}

/** A warning that is in the log. It is kept like any other state, so that a reload does not repeat it. */
class LoggedWarning {
  constructor({ message }: { message: string }, logger: SafeLogger) {
    logger.warn(message);
  }
}

/** Adds each mistake that it can go on after to the client's problems, and throws any other. */
export function compileMethod(client: ClientContext, declared: MethodMetadata): CompiledMethod {
  const { definition, resources, stateKey } = client;
  const merged = client.merged.forMethod(declared.name);
  const hasOwnSettings = merged !== client.merged;
  const settings = hasOwnSettings ? (merged.resolve(definition.create) as ResolvedSettings) : client.settings;
  const metadata = withSettledType(declared, settings);
  const isSetOnMethod = (name: string): boolean => hasOwnSettings && merged.isSet(`methods.${metadata.name}.${name}`);

  const methodKey = `${definition.type.name}#${metadata.name}`;
  const logger = safeLogger(settings.logger ?? definition.logger, { client: definition.contextId, method: methodKey });
  // The tenants of a class would each repeat the same warning.
  const warnOnce = (message: string): void =>
    void resources.get(LoggedWarning, { message }, logger, definition.declaredId);

  const typesWarning = lostTypesWarning(definition.type);
  if (typesWarning) warnOnce(typesWarning);

  const ownRedactor = redactorFor({ client: definition, merged, settings }, metadata);
  const template = compileTemplate(client, { metadata, methodKey, settings, logger, warnOnce, redactor: ownRedactor });
  const source = eventSourceOf(definition, metadata, methodKey, template);
  const redactor = settings.maskPath
    ? ownRedactor.with(ownRedactor.urlSecrets.showingOnly(template.route))
    : ownRedactor;
  // Kept state makes requests of its own, as for a token. Those do not go to this method's route.
  const reporter = { source, tenantId: definition.id, logger, redactor: ownRedactor };

  const setup: Setup = {
    client: definition,
    method: metadata,
    source,
    template,
    settings,
    clientSettings: client.settings,
    merged,
    isSetOnMethod,
    logger,
    warnOnce,
    redactor,
    parts: {},
    state: new KeptState(resources, stateKey, definition.type, reporter, isSetOnMethod),
    resources,
  };
  if (settings.preset !== undefined) checkWebhookDefaults(setup);
  const start = withInvocationHandler(client.calls.starter(setup, stagesOf(setup)), setup);

  return {
    metadata,
    source,
    methodKey,
    declaredId: definition.declaredId,
    isEnabled: settings.enabled,
    needsIncomingHeaders: needsIncomingHeaders(settings),
    parts: setup.parts,
    circuits: settings.enabled ? circuitsOf(setup) : undefined,
    activity: activityOf(setup),
    redactor,
    start,
  };
}

function compileTemplate({ definition, problems }: ClientContext, method: MethodContext): RequestTemplate {
  const { metadata, methodKey, settings, logger, warnOnce, redactor } = method;
  const found = { problems: [...(metadata.problems ?? [])], warnings: [...(metadata.warnings ?? [])] };
  if (!metadata.verb) {
    found.problems.push('it has decorators of a remote method, but no verb. Add one, such as @Get().');
  }

  function resolve(text: string): string {
    try {
      return definition.resolve(text);
    } catch (error) {
      // A method that is turned off sends nothing, so its placeholders need not be set.
      if (!settings.enabled && error instanceof UnresolvedPlaceholder) return '';
      throw new Error(`its path or one of its headers ${messageOf(error)}`, { cause: error });
    }
  }
  const hooks = {
    encode: bodyWriter(settings.encoder, settings, metadata.protocol),
    warn: (message: string) => logger.warn(`${methodKey}: ${message}`),
    resolve,
    redactor,
  };

  // A message may quote the path, with its placeholders resolved.
  const quotable = settings.maskPath ? redactor.urlSecrets.withValues([settings.path ?? '']) : redactor.urlSecrets;
  try {
    return compileRequest(definition.type, metadata, settings, hooks, found);
  } catch (error) {
    throw new Error(quotable.maskText(messageOf(error)), { cause: error });
  } finally {
    for (const problem of found.problems) problems.push(`${methodKey}: ${quotable.maskText(problem)}`);
    for (const warning of found.warnings) warnOnce(`${methodKey}: ${quotable.maskText(warning)}`);
  }
}

function eventSourceOf(
  { contextId }: ClientDefinition,
  { verb, protocol }: MethodMetadata,
  methodKey: string,
  { route }: RequestTemplate,
): EventSource {
  const source = { contextId, methodKey, method: verb, route };
  return protocol ? { ...source, operation: protocol.operation, attributes: protocol.attributes } : source;
}

function needsIncomingHeaders({ propagateHeaders = [], deadlineHeader, auth }: ResolvedSettings): boolean {
  return propagateHeaders.length > 0 || Boolean(deadlineHeader) || isUserGrant(auth?.oauth2);
}
