import { Readable } from 'node:stream';
import { Observable, type Subscriber } from 'rxjs';

function toAsyncIterator<T>(elements: AsyncIterable<T> | Iterable<T>): AsyncIterator<T> {
  const iterable: AsyncIterable<T> = Symbol.asyncIterator in elements ? elements : Readable.from(elements);
  return iterable[Symbol.asyncIterator]();
}

async function emitAll<T>(iterator: AsyncIterator<T>, subscriber: Subscriber<T>): Promise<void> {
  const elements = { [Symbol.asyncIterator]: () => iterator };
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
  readonly #elements: () => AsyncIterable<T> | Iterable<T>;

  /** @param elements Gives the elements for each subscription or loop. Use it to write a fallback or a test double. */
  constructor(elements: () => AsyncIterable<T> | Iterable<T>) {
    super((subscriber) => {
      const iterator = toAsyncIterator(elements());
      void emitAll(iterator, subscriber);
      return function unsubscribe() {
        iterator.return?.().catch(() => undefined);
      };
    });
    this.#elements = elements;
  }

  [Symbol.asyncIterator](): AsyncIterator<T> {
    return toAsyncIterator(this.#elements());
  }
}
