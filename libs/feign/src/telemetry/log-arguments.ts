/** The properties by which we recognise loggers that take structured fields. */
interface KnownLogger {
  /** Nest's `Logger` hands its records on to this one, which the application has chosen. */
  readonly localInstance?: KnownLogger;
  /** Nest's `ConsoleLogger` has these options. */
  readonly options?: { readonly json?: boolean; readonly structuredParams?: boolean };
  /** `ConsoleLogger` has this method since Nest 12. It shows that the logger takes fields as a second argument. */
  readonly stringifyParams?: unknown;
  /** The `Logger` of nestjs-pino wraps a `PinoLogger`, which has a method `assign`. */
  readonly logger?: { readonly assign?: unknown };
}

/**
 * The arguments with which a logger takes a message and its fields. A plain logger gets the message alone, since it
 * would print the fields as text. This is decided for each line, as the application may call `useLogger` late.
 */
export function logArguments(logger: object, message: string, fields: object): unknown[] {
  const given: KnownLogger = logger;
  const actual = given.localInstance ?? given;

  const isPino = typeof actual.logger?.assign === 'function';
  if (isPino) return [fields, '%s', message];

  if (!actual.options?.json) return [message];
  const takesFieldsAsArgument = Boolean(actual.stringifyParams) && actual.options.structuredParams !== false;
  return takesFieldsAsArgument ? [message, fields] : [{ message, ...fields }];
}
