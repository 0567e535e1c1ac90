import { Readable } from 'node:stream';
import { isObservable, Observable, type Subscriber } from 'rxjs';
import { Cancellation } from '../async/cancellation.js';
import { pointAtCaller } from '../call/explanation.js';
import type { MethodMetadata } from '../contract/metadata.js';
import { FeignConfigError } from '../http/errors.js';
import { resumed } from '../resilience/resumption.js';
import type { Start } from './calls.js';
import { elementsOfPages } from './paging.js';

const left = (): DOMException => new DOMException('The subscriber has left', 'AbortError');

/** A fallback may give a stream's elements as an `Observable`, an iterable or a list. */
function toIterable(source: unknown, leaving: Cancellation): AsyncIterable<unknown> | Iterable<unknown> {
  if (!isObservable(source)) return (source ?? []) as AsyncIterable<unknown>;
  const queue = new Readable({ objectMode: true, read: () => undefined });
  const subscription = source.subscribe({
    next: (value) => queue.push({ value }),
    error(error: unknown) {
      queue.push({ error });
      queue.push(null);
    },
    complete: () => queue.push(null),
  });
  leaving.on(() => {
    subscription.unsubscribe();
    queue.destroy();
  });
  return (async function* () {
    for await (const item of queue as AsyncIterable<{ value?: unknown; error?: unknown }>) {
      if ('error' in item) throw item.error;
      yield item.value;
    }
  })();
}

async function pump<T>(elements: AsyncIterable<T>, subscriber: Subscriber<T>): Promise<void> {
  try {
    for await (const element of elements) {
      if (subscriber.closed) return;
      subscriber.next(element);
    }
    subscriber.complete();
  } catch (error) {
    subscriber.error(error);
  }
}

/** Elements as they arrive. Each subscription or loop is a call; a `for await` loop also slows the sender down. */
export class FeignStream<T> extends Observable<T> implements AsyncIterable<T> {
  readonly #iterate: () => AsyncIterator<T>;

  /** @param elements Gives the elements for each subscription or loop. Use it to write a fallback or a test double. */
  constructor(elements: () => AsyncIterable<T> | Iterable<T>) {
    const iterate = (): AsyncIterator<T> => {
      const source = elements();
      return (Symbol.asyncIterator in source ? source : Readable.from(source))[Symbol.asyncIterator]();
    };
    super((subscriber) => {
      const iterator = iterate();
      void pump({ [Symbol.asyncIterator]: () => iterator }, subscriber);
      return () => void iterator.return?.().catch(() => undefined);
    });
    this.#iterate = iterate;
  }

  [Symbol.asyncIterator](): AsyncIterator<T> {
    return this.#iterate();
  }
}

function streamOf(start: Start, args: unknown[], isPaged: boolean, methodKey: string): FeignStream<unknown> {
  return new FeignStream(() => {
    const leaving = new Cancellation();
    const iterator = (async function* () {
      const elementsOf = (answer: unknown) => toIterable(answer, leaving);
      try {
        yield* isPaged
          ? elementsOfPages((page) => start(args, leaving, page), elementsOf)
          : resumed(async (page) => elementsOf(await start(args, leaving, page)), leaving);
      } catch (error) {
        pointAtCaller(error, methodKey);
        throw error;
      }
    })();
    // A generator would not see `return` until its next element, which may never come.
    const finish = iterator.return.bind(iterator);
    iterator.return = () => {
      leaving.abort(left());
      return finish();
    };
    return iterator;
  });
}

function observableOf(start: Start, args: unknown[]): Observable<unknown> {
  return new Observable((subscriber) => {
    const leaving = new Cancellation();
    let isAnswered = false;
    start(args, leaving).then(
      (result) => {
        isAnswered = true;
        if (isObservable(result)) {
          result.subscribe(subscriber);
        } else {
          subscriber.next(result);
          subscriber.complete();
        }
      },
      (error: unknown) => subscriber.error(error),
    );
    // A `Readable` result outlives the subscription.
    return () => isAnswered || leaving.abort(left());
  });
}

/** Without type metadata, a method that declares an `Observable` gives a promise. Its use as one says so. */
function explainingPromise(name: string): (promise: Promise<unknown>) => Promise<unknown> {
  function explain(this: Promise<unknown>): never {
    this.catch(() => undefined);
    throw new FeignConfigError([
      `${name}() gave a Promise, since the compiler emits no types. Mark it @AsObservable().`,
    ]);
  }
  const hints = { subscribe: { value: explain }, pipe: { value: explain } };
  return (promise) => Object.defineProperties(promise, hints);
}

/** The function that callers see: it gives a promise, a cold `Observable` or a stream, as the method declares. */
export function toClientMethod(
  method: MethodMetadata,
  methodKey: string,
  start: Start,
): (...args: unknown[]) => unknown {
  if (method.stream) return (...args) => streamOf(start, args, !!method.paged, methodKey);
  if (method.observable) return (...args) => observableOf(start, args);
  if (!method.isUntyped) return (...args) => start(args);
  const explaining = explainingPromise(method.name);
  return (...args) => explaining(start(args));
}
