import type { Cancellation } from './cancellation.js';

/** One place in a line. `admit` and `refuse` both take it out of the line. */
export interface Waiter<Item, Permit> {
  readonly item: Item;
  admit(permit: Permit): void;
  refuse(error: unknown): void;
}

interface Place<Item, Permit> extends Waiter<Item, Permit> {
  ahead: Place<Item, Permit> | undefined;
  behind: Place<Item, Permit> | undefined;
}

interface JoinOptions {
  /** The waiter leaves when this is aborted. */
  readonly cancellation: Cancellation;
  readonly isAtFront?: boolean;
  /** The waiter is refused with that error after that many milliseconds. */
  readonly patience?: { readonly milliseconds: number; error(): unknown };
}

/** Those who wait for a permit. It is a linked list, since they leave from both ends and from the middle. */
export class WaitingLine<Item, Permit = void> {
  #first: Place<Item, Permit> | undefined;
  #last: Place<Item, Permit> | undefined;
  #length = 0;

  get length(): number {
    return this.#length;
  }

  get first(): Waiter<Item, Permit> | undefined {
    return this.#first;
  }

  get last(): Waiter<Item, Permit> | undefined {
    return this.#last;
  }

  /** Resolves to the permit with which the waiter is admitted. */
  join(item: Item, { cancellation, isAtFront = false, patience }: JoinOptions): Promise<Permit> {
    return new Promise((resolve, reject) => {
      let timer: NodeJS.Timeout | undefined;
      const leave = (): void => {
        clearTimeout(timer);
        cancellation.off(refuse);
        this.#remove(place);
      };
      const admit = (permit: Permit): void => {
        leave();
        resolve(permit);
      };
      const refuse = (error: unknown): void => {
        leave();
        reject(error);
      };

      const place: Place<Item, Permit> = { item, admit, refuse, ahead: undefined, behind: undefined };
      const ahead = isAtFront ? undefined : this.#last;
      const behind = isAtFront ? this.#first : undefined;
      this.#insert(place, ahead, behind);

      if (patience && patience.milliseconds < Infinity) {
        timer = setTimeout(() => refuse(patience.error()), patience.milliseconds);
      }
      cancellation.on(refuse);
    });
  }

  #insert(place: Place<Item, Permit>, ahead?: Place<Item, Permit>, behind?: Place<Item, Permit>): void {
    this.#link(ahead, place);
    this.#link(place, behind);
    this.#length++;
  }

  #remove({ ahead, behind }: Place<Item, Permit>): void {
    this.#link(ahead, behind);
    this.#length--;
  }

  /** Makes two places neighbours. Undefined stands for an end of the line. */
  #link(ahead: Place<Item, Permit> | undefined, behind: Place<Item, Permit> | undefined): void {
    if (ahead) ahead.behind = behind;
    else this.#first = behind;

    if (behind) behind.ahead = ahead;
    else this.#last = ahead;
  }
}
