import { Readable } from 'node:stream';
import { isObservable, Observable } from 'rxjs';
import { Cancellation } from '../async/cancellation.js';
import type { PageRequest } from '../call/call.js';
import { pointAtCaller } from '../call/explanation.js';
import { captureContext } from '../call/incoming.js';
import type { MethodMetadata } from '../contract/metadata.js';
import { FeignConfigError } from '../http/errors.js';
import { resumed } from '../resilience/resumption.js';
import type { Start } from './calls.js';
import { FeignStream } from './feign-stream.js';
import { elementsOfPages } from './paging.js';
import { withResumedDownloads } from './resumed-download.js';

interface CallableMethod {
  readonly metadata: MethodMetadata;
  readonly methodKey: string;
  readonly start: Start;
  /** Is aborted when the client stops taking calls. */
  readonly closing: Cancellation;
}

function subscriberLeftError(): DOMException {
  return new DOMException('The subscriber has left', 'AbortError');
}

/** Values are wrapped, since a `Readable` would take `null` for its end. */
type Notification = { value: unknown } | { error: unknown };

async function* unwrap(notifications: AsyncIterable<Notification>): AsyncGenerator<unknown> {
  for await (const notification of notifications) {
    if ('error' in notification) throw notification.error;
    yield notification.value;
  }
}

/** Subscribes at once, and buffers the values until they are read. */
function iterateObservable(observable: Observable<unknown>, subscription: Cancellation): AsyncIterable<unknown> {
  const buffer = new Readable({ objectMode: true, read: () => undefined });
  const inner = observable.subscribe({
    next: (value) => buffer.push({ value }),
    error(error: unknown) {
      buffer.push({ error });
      buffer.push(null);
    },
    complete: () => buffer.push(null),
  });
  subscription.on(() => {
    inner.unsubscribe();
    buffer.destroy();
  });
  return unwrap(buffer);
}

/** The elements of a call's result. A fallback may give them as an `Observable`, an iterable, a list or nothing. */
function elementsOf(result: unknown, subscription: Cancellation): AsyncIterable<unknown> | Iterable<unknown> {
  if (isObservable(result)) return iterateObservable(result, subscription);
  return (result ?? []) as AsyncIterable<unknown>;
}

function streamOf({ metadata, methodKey, start, closing }: CallableMethod, args: unknown[]): FeignStream<unknown> {
  async function* readElements(subscription: Cancellation): AsyncGenerator<unknown> {
    // Later pages and reconnections carry the headers and the user of the first call, whoever reads on.
    const asFirstCaller = captureContext();
    const call = (page: PageRequest | undefined) => asFirstCaller(() => start(args, { subscription, page }));
    try {
      if (metadata.paged) yield* elementsOfPages(metadata.paged, call, (result) => elementsOf(result, subscription));
      else yield* resumed(async (page) => elementsOf(await call(page), subscription), subscription, closing);
    } catch (error) {
      pointAtCaller(error, methodKey);
      throw error;
    }
  }

  return new FeignStream(() => {
    const subscription = new Cancellation();
    const iterator = readElements(subscription);
    // A generator notices `return` only at its next element, which may never come. So `return` aborts the call first.
    const endGenerator = iterator.return.bind(iterator);
    iterator.return = () => {
      subscription.abort(subscriberLeftError());
      return endGenerator(undefined);
    };
    return iterator;
  });
}

function observableOf(start: Start, args: unknown[]): Observable<unknown> {
  return new Observable((subscriber) => {
    const subscription = new Cancellation();
    let hasResult = false;

    function emit(result: unknown): void {
      hasResult = true;
      if (isObservable(result)) {
        // It comes from the fallback.
        result.subscribe(subscriber);
      } else {
        subscriber.next(result);
        subscriber.complete();
      }
    }
    start(args, { subscription }).then(emit, (error: unknown) => subscriber.error(error));

    return function unsubscribe() {
      // Once there is a result, the call is left alone, since a `Readable` result must outlive the subscription.
      if (!hasResult) subscription.abort(subscriberLeftError());
    };
  });
}

/**
 * If the compiler emits no type metadata, we cannot see that a method declares an `Observable`, and it returns a promise.
 * These properties of that promise turn `subscribe is not a function` into an error that names the fix.
 */
function observableHints(methodName: string): PropertyDescriptorMap {
  function throwHint(this: Promise<unknown>): never {
    // Nobody will await this promise, so its rejection must not go unhandled.
    this.catch(() => undefined);
    const problem = `${methodName}() gave a Promise, since the compiler emits no types. Mark it @AsObservable().`;
    throw new FeignConfigError([problem]);
  }
  return { subscribe: { value: throwHint }, pipe: { value: throwHint } };
}

/** The function that callers see. It returns a promise, a cold `Observable` or a stream, as the method declares. */
export function toClientMethod(method: CallableMethod): (...args: unknown[]) => unknown {
  const { metadata, closing } = method;
  if (metadata.stream) return (...args) => streamOf(method, args);

  const isDownload = metadata.returns === Readable;
  const start = isDownload ? withResumedDownloads(method.start, metadata, closing) : method.start;
  if (metadata.observable) return (...args) => observableOf(start, args);
  if (!metadata.isUntyped) return (...args) => start(args);
  const hints = observableHints(metadata.name);
  return (...args) => Object.defineProperties(start(args), hints);
}
