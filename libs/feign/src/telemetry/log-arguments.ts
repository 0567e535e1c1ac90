/** What tells the loggers apart. Each takes fields in another way, and a plain one would print them as text. */
interface Known {
  /** Nest's `Logger` hands its records to the application's logger. */
  readonly localInstance?: Known;
  /** Nest's `ConsoleLogger`. Since Nest 12, it has a method for fields. */
  readonly options?: { readonly json?: boolean; readonly structuredParams?: boolean };
  readonly stringifyParams?: unknown;
  /** The `Logger` of nestjs-pino wraps a `PinoLogger`. */
  readonly logger?: { readonly assign?: unknown };
}

/** The arguments that give a logger a message with fields. It is asked each time, as `useLogger` may come late. */
export function logArguments(logger: object, message: string, fields: object): unknown[] {
  const given: Known = logger;
  const { options, stringifyParams, logger: inner } = given.localInstance ?? given;
  if (typeof inner?.assign === 'function') return [fields, '%s', message];
  if (!options?.json) return [message];
  return stringifyParams && options.structuredParams !== false ? [message, fields] : [{ message, ...fields }];
}
